/** Floating-point immediates as nvdisasm prints them, which is as C's printf does. */
import type { FloatOperand } from '../target/operation.js';

const DIGITS = 20;
/** From here up nvdisasm switches from `%.20g` to `%.20e`. */
const EXPONENT_STYLE_FROM = 1e9;
/** Enough digits to tell an exact tie from a near one, in any value that we round. */
const EXACT_DIGITS = 100;

/** The leading digits and the decimal exponent. printf rounds a tie to even; JavaScript does not. */
function significantDigits(magnitude: number, count: number): { digits: string; exponent: number } {
  const exact = magnitude.toExponential(EXACT_DIGITS).split('e');
  const exactDigits = exact[0].replace('.', '');
  const isTie = /^50*$/.test(exactDigits.slice(count));
  if (isTie && Number(exactDigits[count - 1]) % 2 === 0) {
    return { digits: exactDigits.slice(0, count), exponent: Number(exact[1]) };
  }
  const rounded = magnitude.toExponential(count - 1).split('e');
  return { digits: rounded[0].replace('.', ''), exponent: Number(rounded[1]) };
}

function withExponent(mantissa: string, exponent: number): string {
  return `${mantissa}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

function withoutTrailingZeros(decimal: string): string {
  return decimal.replace(/\.?0*$/, '');
}

function formatMagnitude(magnitude: number): string {
  if (magnitude >= EXPONENT_STYLE_FROM) {
    const { digits, exponent } = significantDigits(magnitude, DIGITS + 1);
    return withExponent(`${digits[0]}.${digits.slice(1)}`, exponent);
  }
  if (Number.isInteger(magnitude)) return String(magnitude);
  const { digits, exponent } = significantDigits(magnitude, DIGITS);
  if (exponent < -4) {
    return withExponent(withoutTrailingZeros(`${digits[0]}.${digits.slice(1)}`), exponent);
  }
  if (exponent < 0) return withoutTrailingZeros(`0.${'0'.repeat(-exponent - 1)}${digits}`);
  return withoutTrailingZeros(`${digits.slice(0, exponent + 1)}.${digits.slice(exponent + 1)}`);
}

/** `+INF`, `-QNAN` and `-0.0` are words to nvdisasm, and it prints a space after each. */
export function isSpecialFloat(value: number): boolean {
  return !Number.isFinite(value) || Object.is(value, -0);
}

export function formatFloat({ value, nan }: FloatOperand): string {
  if (Number.isNaN(value)) {
    return `${nan?.negative ? '-' : '+'}${nan?.quiet === false ? 'SNAN' : 'QNAN'}`;
  }
  if (!Number.isFinite(value)) return value < 0 ? '-INF' : '+INF';
  if (Object.is(value, -0)) return '-0.0';
  return `${value < 0 ? '-' : ''}${formatMagnitude(Math.abs(value))}`;
}
