/** Number fields, from what each flipped bit adds to a number. */
import { floatFromBits, floatToBits, type FloatFormat } from '../../../src/encoding/float-bits.js';
import type { NumberFormat } from '../../../src/encoding/form.js';
import type { NumberField, Segment } from '../../../src/encoding/number-field.js';
import { FLOAT_SHAPE } from '../../../src/encoding/slots.js';
import { isSet } from './bits.js';
import type { Centre, NumberSurvey } from './survey.js';

export interface LearntNumber {
  readonly field: NumberField;
  readonly format?: NumberFormat;
}

type Flips = readonly { position: number; value: number }[];

const FLOAT_FORMATS: readonly FloatFormat[] = ['f32', 'f16', 'f64'];
const LONGEST_SEGMENT = 32;
/** Differences above this have been rounded, and can only be powers of two. */
const INEXACT = 2 ** 50;

function weightOf(difference: number): number {
  if (Math.abs(difference) < INEXACT) return difference;
  return Math.sign(difference) * 2 ** Math.round(Math.log2(Math.abs(difference)));
}

function joinSegments(bits: readonly Segment[]): Segment[] {
  const segments: Segment[] = [];
  for (const next of bits) {
    const last = segments.at(-1);
    const continues =
      last !== undefined &&
      last.count < LONGEST_SEGMENT &&
      last.start + last.count === next.start &&
      last.scale * 2 ** last.count === next.scale;
    if (continues) segments[segments.length - 1] = { ...last, count: last.count + 1 };
    else segments.push(next);
  }
  return segments;
}

/**
 * Each bit must be worth at least twice the one before. One that is not, such as a bit that negates
 * the whole number, is left out of the field, and so becomes a fixed bit of the form.
 */
function positionalBits(weighted: readonly Segment[]): Segment[] {
  const bits: Segment[] = [];
  const ascending = weighted.toSorted((left, right) => {
    return Math.abs(left.scale) - Math.abs(right.scale) || left.start - right.start;
  });
  for (const next of ascending) {
    const last = bits.at(-1);
    if (!last || next.scale % (2 * last.scale) === 0) bits.push(next);
  }
  return bits;
}

function linearField(word: bigint, value: number, flips: Flips): NumberField {
  const weighted = flips.map(({ position, value: flipped }) => {
    const scale = weightOf(isSet(word, position) ? value - flipped : flipped - value);
    return { start: position, count: 1, scale };
  });
  const bits = positionalBits(weighted);
  const sum = bits.reduceRight(
    (total, { start, scale }) => total + (isSet(word, start) ? scale : 0),
    0,
  );
  return { segments: joinSegments(bits), addend: value - sum };
}

function exactBits(format: FloatFormat, value: number): number | undefined {
  const bits = floatToBits(format, { value });
  return bits !== undefined && floatFromBits(format, bits).value === value ? bits : undefined;
}

/** The right format is the one in which each flip changes a single bit. */
function floatField(word: bigint, value: number, flips: Flips): LearntNumber | undefined {
  for (const format of FLOAT_FORMATS) {
    const bits = exactBits(format, value);
    if (bits === undefined) continue;
    const bitFlips = flips.map((flip) => ({
      ...flip,
      value: exactBits(format, flip.value) ?? bits,
    }));
    const isSingle = (change: number): boolean => change !== 0 && (change & (change - 1)) === 0;
    if (bitFlips.every((flip) => isSingle(flip.value ^ bits))) {
      return { field: linearField(word, bits, bitFlips), format };
    }
  }
  return undefined;
}

export function learnNumber(
  centre: Centre,
  number: NumberSurvey,
  pinned: bigint,
): LearntNumber | undefined {
  const flips = number.flips.filter(({ position }) => !isSet(pinned, position));
  if (centre.slots[number.slot].shape === FLOAT_SHAPE)
    return floatField(centre.word, number.value, flips);
  const field = linearField(centre.word, number.value, flips);
  return number.slot === centre.relativeSlot ? { field, format: 'relative' } : { field };
}
