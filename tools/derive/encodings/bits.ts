/** Words as bigints, which suit the derivation better than limbs do. */
import type { NumberField } from '../../../src/encoding/number-field.js';
import { wordOf, type BitPattern } from '../../../src/encoding/word.js';

const SINGLE_BITS = Array.from({ length: 128 }, (_, position) => 1n << BigInt(position));

export function bit(position: number): bigint {
  return SINGLE_BITS[position];
}

export function isSet(word: bigint, position: number): boolean {
  return (word & bit(position)) !== 0n;
}

export function maskOf(positions: Iterable<number>): bigint {
  let mask = 0n;
  for (const position of positions) mask |= bit(position);
  return mask;
}

export function span(start: number, count: number): number[] {
  return Array.from({ length: count }, (_, place) => start + place);
}

export function positionsOf({ segments }: NumberField): number[] {
  return segments.flatMap(({ start, count }) => span(start, count));
}

/** `word`, with the bits under `mask` taken from `source`. */
export function graft(word: bigint, mask: bigint, source: bigint): bigint {
  return (word & ~mask) | (source & mask);
}

/** `word`, with these positions spelling `value`, lowest first. */
export function withValue(word: bigint, positions: readonly number[], value: number): bigint {
  const ones = positions.filter((_, place) => (value >>> place) & 1);
  return graft(word, maskOf(positions), maskOf(ones));
}

export function patternOf(mask: bigint, word: bigint): BitPattern {
  return { mask: wordOf(mask), value: wordOf(word & mask) };
}
