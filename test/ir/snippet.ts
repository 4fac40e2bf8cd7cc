import { kernelOf as strictKernelOf } from '../verify/snippet.js';

/** Lets a jump name its label bare, as source does, rather than as nvdisasm quotes it. */
export function kernelOf(arch, text) {
  const labels = [...text.matchAll(/^\s*(\w+):$/gm)].map(([, name]) => name);
  const quoted = text.replace(/ (\w+)$/gm, (word, name) =>
    labels.includes(name) ? ` \`(${name})` : word,
  );
  return strictKernelOf(arch, quoted);
}
