import { ZERO_INDEX } from '../target/operation.js';
import { registerFilesOf } from './slots.js';
import { readRun, writeRun, type BitRun, type Word } from './word.js';

/** A JavaScript number holds no wider integer exactly. */
export const EXACT_BITS = 53;

/** What spells URZ in the 6-bit fields that uniform registers have before Blackwell. */
export const NARROW_URZ = 63;

export interface Segment extends BitRun {
  /** What one unit of these bits is worth. A sign bit is a segment with a negative scale. */
  readonly scale: number;
}

/** A number that is `addend` plus the sum of its segments, which are in order of significance. */
export interface NumberField {
  readonly segments: readonly Segment[];
  readonly addend: number;
  /** It names a uniform register, and has `NARROW_URZ` for URZ. */
  readonly isNarrowUniform?: boolean;
}

/** The fields of an operand of this shape, with those marked that are too narrow for URZ's index. */
export function withNarrowUniforms(shape: string, fields: readonly NumberField[]): NumberField[] {
  return fields.map((field, place) => {
    const isUniform = registerFilesOf(shape)[place] === 'UR';
    return { ...field, isNarrowUniform: isUniform && rangeOf(field).most < ZERO_INDEX.UR };
  });
}

export function readNumber({ segments, addend, isNarrowUniform }: NumberField, word: Word): number {
  let value = 0;
  // From the top, so that a small negative number in a field wider than 53 bits stays exact.
  for (let place = segments.length - 1; place >= 0; place--) {
    value += readRun(word, segments[place]) * segments[place].scale;
  }
  value += addend;
  return isNarrowUniform && value === NARROW_URZ ? ZERO_INDEX.UR : value;
}

/** Whether the field can hold the value. If not, the word is left with rubbish in the field. */
export function writeNumber(field: NumberField, word: Word, value: number): boolean {
  const { segments, addend, isNarrowUniform } = field;
  if (isNarrowUniform && value === NARROW_URZ) return false;
  let rest = (isNarrowUniform && value === ZERO_INDEX.UR ? NARROW_URZ : value) - addend;
  for (const segment of segments) {
    const units = rest / segment.scale;
    if (!Number.isInteger(units)) return false;
    const digit = (units & (-1 >>> (32 - segment.count))) >>> 0;
    writeRun(word, segment, digit);
    rest -= digit * segment.scale;
  }
  return rest === 0;
}

/** As `readNumber`, for a value that is too large to be exact there. */
export function readExactly({ segments, addend }: NumberField, word: Word): bigint {
  return segments.reduce((sum, segment) => {
    return sum + BigInt(readRun(word, segment)) * BigInt(segment.scale);
  }, BigInt(addend));
}

/** As `writeNumber`, for a value of any size. */
export function writeExactly(
  { segments, addend }: NumberField,
  word: Word,
  value: bigint,
): boolean {
  let rest = value - BigInt(addend);
  for (const segment of segments) {
    const scale = BigInt(segment.scale);
    const digit = BigInt.asUintN(segment.count, rest / scale);
    writeRun(word, segment, Number(digit));
    rest -= digit * scale;
  }
  return rest === 0n;
}

export function bitCountOf({ segments }: NumberField): number {
  return segments.reduce((sum, { count }) => sum + count, 0);
}

export function rangeOf(field: NumberField): { least: number; most: number; step: number } {
  let least = field.addend;
  let most = field.addend;
  for (const { count, scale } of field.segments) {
    if (scale < 0) least += (2 ** count - 1) * scale;
    else most += (2 ** count - 1) * scale;
  }
  return { least, most, step: Math.abs(field.segments[0]?.scale ?? 1) };
}
