/** One entry of an encoding table: an opcode with one list of operand shapes. */
import type { NumberField } from './number-field.js';
import { gatherBits, matches, type BitPattern, type Word } from './word.js';

/** Bits that select words: a rounding mode, a minus sign, the name of a special register. */
export interface Choice {
  readonly bits: readonly number[];
  /**
   * The words for each legal value, one list for each slot that the choice touches. Where two
   * values give the same words, the earlier is the one that ptxas writes.
   */
  readonly options: ReadonlyMap<number, readonly (readonly string[])[]>;
}

/** A fixed word, or the place where one column of a choice's words goes. */
export type WordPart = string | { readonly choice: Choice; readonly column: number };

/** How many registers in a row an operand covers: always the same, or selected by some bits. */
export type Width =
  number | { readonly bits: readonly number[]; readonly counts: readonly number[] };

export interface Role {
  readonly reads: Width;
  readonly writes: Width;
}

/** `f64` immediates hold the upper 32 bits. A `relative` number counts from the next instruction. */
export type NumberFormat = 'f16' | 'f32' | 'f64' | 'relative';

/**
 * - `uniform`: the guard is a uniform predicate.
 * - `spaced`: nvdisasm prints `c[0x0] [0x8]`.
 * - `barsEnclose`, `barsInside`: it prints `|R2.H0_H0|`, or `|c[0x0][0x8]|.H0_H0`.
 * - `reuseLast`: it prints `R2.H1.reuse`.
 * - `zeroAlone`, `zeroAlways`: it prints a base of RZ when nothing else is there, or always.
 * - `hiddenDescriptor`: it leaves out `desc[UR4]`.
 */
export type SlotTrait =
  | 'uniform'
  | 'spaced'
  | 'barsEnclose'
  | 'barsInside'
  | 'reuseLast'
  | 'zeroAlone'
  | 'zeroAlways'
  | 'hiddenDescriptor';

export interface SlotPattern {
  readonly shape: string;
  readonly numbers: readonly NumberField[];
  readonly words: readonly WordPart[];
  readonly format?: NumberFormat;
  /** The operand has its default value, and the text leaves it out. */
  readonly omittedWhen?: BitPattern;
  readonly traits: readonly SlotTrait[];
  /** One for each number; a number that is no register reads and writes nothing. */
  readonly roles: readonly Role[];
}

export interface Form {
  readonly opcode: string;
  readonly fixed: BitPattern;
  /** The word to start from: the fixed bits, and what ptxas puts in the bits that no text shows. */
  readonly template: Word;
  readonly slots: readonly SlotPattern[];
  readonly choices: readonly Choice[];
  /** Field values that are illegal, or belong to another form. */
  readonly exclusions: readonly BitPattern[];
}

export function isInstance(form: Form, word: Word): boolean {
  if (!matches(word, form.fixed)) return false;
  for (const { bits, options } of form.choices) {
    const takesAnyValue = options.size === 1 << bits.length;
    if (!takesAnyValue && !options.has(gatherBits(word, bits))) return false;
  }
  for (const exclusion of form.exclusions) {
    if (matches(word, exclusion)) return false;
  }
  return true;
}

export function wordsIn(pattern: SlotPattern, word: Word): string[] {
  const words: string[] = [];
  for (const part of pattern.words) {
    if (typeof part === 'string') {
      words.push(part);
      continue;
    }
    const option = part.choice.options.get(gatherBits(word, part.choice.bits));
    if (option) for (const each of option[part.column]) words.push(each);
  }
  return words;
}

export function widthIn(width: Width, word: Word): number {
  return typeof width === 'number' ? width : width.counts[gatherBits(word, width.bits)];
}

export function isRelative({ slots }: Form): boolean {
  return slots.some(({ format }) => format === 'relative');
}

/** Every word that some value of its choices gives the slot. */
export function possibleWords({ words }: SlotPattern): string[] {
  return words.flatMap((part) => {
    if (typeof part === 'string') return [part];
    return [...part.choice.options.values()].flatMap((columns) => columns[part.column]);
  });
}
