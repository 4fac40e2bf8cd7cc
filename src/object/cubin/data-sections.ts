/** The constant banks and the global memory that a function can see, and the words in them. */
import { groupBy } from '../../support/group.js';
import type { ElfSection } from '../elf/file.js';
import { readWords } from './attributes.js';
import { constantBankOf } from './constants.js';
import type { Cubin, CubinKernel } from './read.js';

export interface IndexedWords {
  readonly words: readonly number[];
  /** Where each value stands. */
  readonly positions: ReadonlyMap<number, readonly number[]>;
}

/** The module's banks, then the function's own. */
export function banksOf(cubin: Cubin, kernel: CubinKernel): ElfSection[] {
  const own = kernel.ownSections.filter((section) => constantBankOf(section) !== undefined);
  return [...cubin.moduleBanks, ...own];
}

/** Bank 0 holds only what the driver writes. */
export function dataBanksOf(cubin: Cubin, kernel: CubinKernel): ElfSection[] {
  return banksOf(cubin, kernel).filter((section) => constantBankOf(section) !== 0);
}

const indexes = new WeakMap<ElfSection, IndexedWords>();

/** Made once for each section, since every function of a module may search the same one. */
export function indexedWords(section: ElfSection): IndexedWords {
  const known = indexes.get(section);
  if (known) return known;
  const words = readWords(section.bytes);
  const made = { words, positions: groupBy(words.keys(), (index) => words[index]) };
  indexes.set(section, made);
  return made;
}
