/** The two 8-bit float formats, to and from their bits. */
import { isNegative } from './bits.js';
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

const SIGN = 0x80;
const NAN = 0x7f;

function unitOf(format: FloatLayout, field: number): number {
  return powerOfTwo(field - biasOf(format) - format.fractionBits);
}

/** Reads the low 8 bits. */
export function float8ToNumber(bits: number, format: Float8Format): number {
  const [sign, size] = [bits & SIGN ? -1 : 1, bits & (SIGN - 1)];
  if (size === format.infinity) return sign * Infinity;
  if (size >= (format.infinity ?? NAN)) return NaN;
  const field = Math.max(size >> format.fractionBits, 1);
  return sign * (size - ((field - 1) << format.fractionBits)) * unitOf(format, field);
}

/** Rounds to nearest, and stops at the largest finite value, which is all that the hardware offers. */
export function numberToFloat8(value: number, format: Float8Format): number {
  if (Number.isNaN(value)) return NAN;
  const size = Math.min(Math.abs(value), format.largest);
  const field = Math.max(exponentOf(size) + biasOf(format), 1);
  const significand = roundToInteger(size / unitOf(format, field), 'nearest');
  // A normal number's leading 1 carries into the exponent field.
  return (isNegative(value) ? SIGN : 0) | (((field - 1) << format.fractionBits) + significand);
}
