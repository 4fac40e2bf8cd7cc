import { readRun, writeRun, type BitRun, type Word } from './word.js';

/** A JavaScript number holds no wider integer exactly. */
export const EXACT_BITS = 53;

export interface Segment extends BitRun {
  /** What one unit of these bits is worth. A sign bit is a segment with a negative scale. */
  readonly scale: number;
}

/** A number that is `addend` plus the sum of its segments, which are in order of significance. */
export interface NumberField {
  readonly segments: readonly Segment[];
  readonly addend: number;
}

export function readNumber({ segments, addend }: NumberField, word: Word): number {
  let value = 0;
  // From the top, so that a small negative number in a field wider than 53 bits stays exact.
  for (let place = segments.length - 1; place >= 0; place--) {
    value += readRun(word, segments[place]) * segments[place].scale;
  }
  return value + addend;
}

/** Whether the field can hold the value. If not, the word is left with rubbish in the field. */
export function writeNumber({ segments, addend }: NumberField, word: Word, value: number): boolean {
  let rest = value - addend;
  for (const segment of segments) {
    const units = rest / segment.scale;
    if (!Number.isInteger(units)) return false;
    const digit = (units & (-1 >>> (32 - segment.count))) >>> 0;
    writeRun(word, segment, digit);
    rest -= digit * segment.scale;
  }
  return rest === 0;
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
