import type { InputPart } from '../toolchain/load-types.js';
import { analyzeKernel, type KernelSettings } from './kernel.js';
import type { KernelSummary } from './types.js';

/** Counts every kernel of one cubin. For a library, worker threads do this. */
export function surveyPart(part: InputPart, settings: KernelSettings): KernelSummary[] {
  return part.load().kernels.map((kernel) => {
    const { name, arch, ...figures } = analyzeKernel(kernel.decode(), settings);
    return { name, arch, module: part.name, ...figures };
  });
}
