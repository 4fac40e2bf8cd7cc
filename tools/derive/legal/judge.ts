/** Asks nvdisasm which words it rejects. */
import { archNumber, type Arch } from '../../../src/target/arch.js';
import { packControl } from '../../../src/encoding/control-bits.js';
import type { Control } from '../../../src/target/control.js';
import { indexAt, layoutOf } from '../../../src/encoding/layout.js';
import { packWords, REUSE_SLOTS, wordLayoutOf } from '../../../src/encoding/word-layout.js';
import { writeRun, type Word } from '../../../src/encoding/word.js';
import { cuda13Tool } from '../../reference/conda.js';
import { needsCuda13, nvdisasmBare } from '../../reference/nvdisasm.js';
import { cuda11Tool } from '../../reference/tools.js';

const OLDEST_IN_CUDA_13 = 75;
const COMPLAINT = /^nvdisasm error\s*: .* at address 0x([\da-f]+)$/gm;

export interface Setting {
  readonly control: Control;
  /** The value of the reuse flags. */
  readonly flags: number;
}

/** The paths of every nvdisasm that knows the chip, oldest first. */
export function judgesOf(arch: Arch): string[] {
  const chip = archNumber(arch);
  return [
    ...(needsCuda13(arch) ? [] : [cuda11Tool('nvdisasm')]),
    ...(chip >= OLDEST_IN_CUDA_13 ? [cuda13Tool('nvdisasm')] : []),
  ];
}

export function withSetting(arch: Arch, word: Word, { control, flags }: Setting): Word {
  const layout = wordLayoutOf(arch);
  const changed = word.slice();
  writeRun(changed, layout.control, packControl(arch, control));
  if (layout.reuseStart !== undefined) {
    writeRun(changed, { start: layout.reuseStart, count: REUSE_SLOTS }, flags);
  }
  return changed;
}

/** The last word fills the last bundle. */
export function codeOf(arch: Arch, words: readonly Word[]): Uint8Array {
  const padded = [...words];
  while (padded.length % layoutOf(arch).bundleInstructions !== 0) {
    padded.push(words[words.length - 1]);
  }
  return packWords(arch, padded);
}

/** For each word, whether this nvdisasm takes it. It names all that it rejects in one run. */
function acceptedBy(tool: string, arch: Arch, words: readonly Word[]): boolean[] {
  const { succeeded, errors } = nvdisasmBare(arch, codeOf(arch, words), tool);
  const addresses = [...errors.matchAll(COMPLAINT)].map(([, address]) => parseInt(address, 16));
  if (!succeeded && (addresses.length === 0 || errors.includes('fatal'))) {
    throw new Error(`nvdisasm gave up on ${arch}: ${errors.slice(-500)}`);
  }
  const rejected = new Set(addresses.map((address) => indexAt(arch, address)));
  return words.map((_, index) => !rejected.has(index));
}

/**
 * Each group is one instruction under several settings. A setting is legal if every nvdisasm that
 * knows the instruction takes it; one that rejects the whole group does not know it.
 */
export function judge(arch: Arch, groups: readonly (readonly Word[])[]): boolean[][] {
  if (groups.length === 0) return [];
  const verdicts = judgesOf(arch).map((tool) => acceptedBy(tool, arch, groups.flat()));
  let end = 0;
  return groups.map((group) => {
    end += group.length;
    const own = verdicts.map((all) => all.slice(end - group.length, end));
    const knowing = own.filter((accepted) => accepted.includes(true));
    return group.map((_, place) => knowing.length > 0 && knowing.every((each) => each[place]));
  });
}
