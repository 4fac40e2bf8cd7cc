/**
 * One instruction as 128 bits, in four 32-bit limbs, lowest first. A Volta instruction fills it.
 * Before Volta the instruction takes the low 64 bits, and its share of the control word follows.
 */
export type Word = Int32Array;

export const LIMBS = 4;

export interface BitRun {
  readonly start: number;
  /** At most 32. */
  readonly count: number;
}

/** The words whose bits under `mask` are `value`. */
export interface BitPattern {
  readonly mask: Word;
  readonly value: Word;
}

export function emptyWord(): Word {
  return new Int32Array(LIMBS);
}

export function wordOf(bits: bigint): Word {
  const word = emptyWord();
  for (let limb = 0; bits !== 0n && limb < LIMBS; limb++, bits >>= 32n) {
    word[limb] = Number(bits & 0xffffffffn);
  }
  return word;
}

export function bitsOf(word: Word): bigint {
  return word.reduceRight((bits, limb) => (bits << 32n) | BigInt(limb >>> 0), 0n);
}

export function readRun(word: Word, { start, count }: BitRun): number {
  const limb = start >>> 5;
  const shift = start & 31;
  let bits = word[limb] >>> shift;
  if (shift + count > 32) bits |= word[limb + 1] << (32 - shift);
  return (bits & (-1 >>> (32 - count))) >>> 0;
}

export function writeRun(word: Word, { start, count }: BitRun, value: number): void {
  const limb = start >>> 5;
  const shift = start & 31;
  const mask = -1 >>> (32 - count);
  word[limb] = (word[limb] & ~(mask << shift)) | ((value & mask) << shift);
  if (shift + count <= 32) return;
  const rest = 32 - shift;
  word[limb + 1] = (word[limb + 1] & ~(mask >>> rest)) | ((value & mask) >>> rest);
}

/** The number that some scattered bits spell, lowest first. */
export function gatherBits(word: Word, positions: readonly number[]): number {
  let value = 0;
  for (let place = 0; place < positions.length; place++) {
    const position = positions[place];
    value |= ((word[position >>> 5] >>> (position & 31)) & 1) << place;
  }
  return value;
}

export function scatterBits(word: Word, positions: readonly number[], value: number): void {
  positions.forEach((start, place) => writeRun(word, { start, count: 1 }, value >>> place));
}

export function matches(word: Word, { mask, value }: BitPattern): boolean {
  return (
    (word[0] & mask[0]) === value[0] &&
    (word[1] & mask[1]) === value[1] &&
    (word[2] & mask[2]) === value[2] &&
    (word[3] & mask[3]) === value[3]
  );
}

export function impose(word: Word, { mask, value }: BitPattern): void {
  for (let limb = 0; limb < LIMBS; limb++) word[limb] = (word[limb] & ~mask[limb]) | value[limb];
}

export function flip(word: Word, bits: Word): void {
  for (let limb = 0; limb < LIMBS; limb++) word[limb] ^= bits[limb];
}

export function isEmpty(word: Word): boolean {
  return (word[0] | word[1] | word[2] | word[3]) === 0;
}

/** Multiplicative hashing, with the golden ratio as its factor. The high bits are the best mixed. */
export function hashOf(word: Word): number {
  let hash = 0;
  for (let limb = 0; limb < LIMBS; limb++) {
    hash = Math.imul(hash ^ (hash >>> 15) ^ word[limb], 0x9e3779b1);
  }
  return hash >>> 0;
}
