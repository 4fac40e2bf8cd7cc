/** The float formats of 8 bits and fewer, to and from their bits. */
import { clamp, isNegative } from './bits.js';
import { biasOf, exponentOf, powerOfTwo, roundToInteger, type FloatLayout } from './rounding.js';

export interface Float8Format extends FloatLayout {
  readonly largest: number;
  /** E4M3 has none, and uses its top exponent for numbers. */
  readonly infinity?: number;
}

export const FLOAT8_FORMATS: Record<string, Float8Format> = {
  E4M3: { exponentBits: 4, fractionBits: 3, largest: 448 },
  E5M2: { exponentBits: 5, fractionBits: 2, largest: 57_344, infinity: 0x7c },
};

/** These have neither infinities nor NaNs. */
export const TINY_FORMATS: Record<string, Float8Format> = {
  E3M2: { exponentBits: 3, fractionBits: 2, largest: 28 },
  E2M3: { exponentBits: 2, fractionBits: 3, largest: 7.5 },
  E2M1: { exponentBits: 2, fractionBits: 1, largest: 6 },
};

const NAN = 0x7f;

function signBitOf({ exponentBits, fractionBits }: FloatLayout): number {
  return 1 << (exponentBits + fractionBits);
}

function unitOf(format: FloatLayout, field: number): number {
  return powerOfTwo(field - biasOf(format) - format.fractionBits);
}

/** Reads as many low bits as the format has. */
export function float8ToNumber(bits: number, format: Float8Format): number {
  const signBit = signBitOf(format);
  const [sign, size] = [bits & signBit ? -1 : 1, bits & (signBit - 1)];
  if (size === format.infinity) return sign * Infinity;
  if (size >= (format.infinity ?? NAN)) return NaN;
  const field = Math.max(size >> format.fractionBits, 1);
  return sign * (size - ((field - 1) << format.fractionBits)) * unitOf(format, field);
}

/** Rounds to nearest, and stops at the largest finite value, which is all that the hardware offers. */
export function numberToFloat8(value: number, format: Float8Format): number {
  if (Number.isNaN(value)) return signBitOf(format) - 1;
  const size = Math.min(Math.abs(value), format.largest);
  const field = Math.max(exponentOf(size) + biasOf(format), 1);
  const significand = roundToInteger(size / unitOf(format, field), 'nearest');
  // A normal number's leading 1 carries into the exponent field.
  return (
    (isNegative(value) ? signBitOf(format) : 0) |
    (((field - 1) << format.fractionBits) + significand)
  );
}

const SCALE_BIAS = 127;
const SCALE_NAN = 0xff;

/** A block's scale, E8, is a power of two with no sign and no zero. Reads the low 8 bits. */
export function scaleToNumber(bits: number): number {
  return (bits & 0xff) === SCALE_NAN ? NaN : powerOfTwo((bits & 0xff) - SCALE_BIAS);
}

/** Rounds the magnitude up or down. What is too large becomes a NaN, unless it saturates. */
export function numberToScale(value: number, roundsUp: boolean, saturates: boolean): number {
  if (Number.isNaN(value)) return SCALE_NAN;
  const size = clamp(Math.abs(value), scaleToNumber(0), powerOfTwo(SCALE_NAN - SCALE_BIAS));
  const exponent = exponentOf(size);
  const field = exponent + SCALE_BIAS + Number(roundsUp && size > powerOfTwo(exponent));
  return saturates ? Math.min(field, SCALE_NAN - 1) : field;
}
