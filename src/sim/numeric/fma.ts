/** Fused multiply-add: `a * b + c` with a single rounding. */
import { doubleOf, highWord, lowWord } from './bits.js';
import {
  DOUBLE,
  exponentOf,
  sumError,
  sumToOdd,
  truncates,
  zeroSum,
  type Rounding,
} from './rounding.js';

/** The 29 bits that a double has beyond a single, and their value halfway between two singles. */
export const EXTRA_BITS = (1 << 29) - 1;
export const HALFWAY = 1 << 28;
const SMALLEST_NORMAL = 2 ** -126;

/** The product is exact in a double. Away from midpoints, rounding the sum twice does no harm. */
export function fmaSingle(a: number, b: number, c: number): number {
  const sum = a * b + c;
  const isSafe = (lowWord(sum) & EXTRA_BITS) !== HALFWAY && Math.abs(sum) >= SMALLEST_NORMAL;
  return Math.fround(isSafe ? sum : sumToOdd(a * b, c));
}

/** The exponent of the last bit of a denormal. */
const LOWEST_UNIT = -1074;
const HIGHEST_UNIT = 971;
const HIDDEN_BIT = 1n << BigInt(DOUBLE.fractionBits);

/** A finite double as `significand * 2 ** unit`. */
function split(value: number): { significand: bigint; unit: number } {
  const unit = exponentOf(value) - DOUBLE.fractionBits;
  const fraction = (BigInt(highWord(value) & 0xfffff) << 32n) | BigInt(lowWord(value) >>> 0);
  const size = unit < LOWEST_UNIT ? fraction : fraction + HIDDEN_BIT;
  return { significand: value < 0 ? -size : size, unit: Math.max(unit, LOWEST_UNIT) };
}

/** Rounds `size * 2 ** unit`, which is positive, to a double. */
function roundSize(size: bigint, unit: number, direction: 'nearest' | 'in' | 'out'): number {
  const spare = size.toString(2).length - 1 - DOUBLE.fractionBits;
  const keptUnit = Math.max(unit + spare, LOWEST_UNIT);
  if (keptUnit > HIGHEST_UNIT) return direction === 'in' ? Number.MAX_VALUE : Infinity;
  const shift = BigInt(keptUnit - unit);
  let kept = size >> shift;
  const lost = shift > 0n ? size - (kept << shift) : 0n;
  if (lost > 0n && direction !== 'in') {
    const beyondHalf = 2n * lost - (1n << shift);
    if (direction === 'out' || beyondHalf + (kept & 1n) > 0n) kept++;
  }
  // The leading 1, and any carry out of the significand, add to the exponent field.
  const bits = BigInt(keptUnit - LOWEST_UNIT) * HIDDEN_BIT + kept;
  return doubleOf(Number(bits & 0xffffffffn), Number(bits >> 32n));
}

function fmaWithBigIntegers(a: number, b: number, c: number, rounding: Rounding): number {
  const [x, y, z] = [a, b, c].map(split);
  const unit = Math.min(x.unit + y.unit, z.unit);
  const product = (x.significand * y.significand) << BigInt(x.unit + y.unit - unit);
  const sum = product + (z.significand << BigInt(z.unit - unit));
  if (sum === 0n) return zeroSum(-c, c, rounding);
  const negative = sum < 0n;
  const directed = truncates(rounding, negative) ? 'in' : 'out';
  const size = roundSize(negative ? -sum : sum, unit, rounding === 'nearest' ? rounding : directed);
  return negative ? -size : size;
}

const SPLITTER = 2 ** 27 + 1;

function upperHalf(value: number): number {
  const scaled = value * SPLITTER;
  return scaled - (scaled - value);
}

/** What `a * b` loses to rounding, exactly: Dekker's product. */
function productError(a: number, b: number, product: number): number {
  const aHigh = upperHalf(a);
  const bHigh = upperHalf(b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** Far enough from the ends of the range that no error term overflows or underflows. */
function isModerate(value: number): boolean {
  const size = Math.abs(value);
  return size > 1e-130 && size < 1e130;
}

/** The usual case is Boldo and Melquiond's: add the two error terms, rounding to odd. */
export function fmaDouble(a: number, b: number, c: number, rounding: Rounding = 'nearest'): number {
  const product = a * b;
  if (rounding === 'nearest' && isModerate(a) && isModerate(b) && (c === 0 || isModerate(c))) {
    const sum = product + c;
    return sum + sumToOdd(sumError(product, c, sum), productError(a, b, product));
  }
  if (!Number.isFinite(a) || !Number.isFinite(b)) return product + c;
  if (!Number.isFinite(c)) return c;
  if (a === 0 || b === 0) return c === 0 ? zeroSum(product, c, rounding) : c;
  return fmaWithBigIntegers(a, b, c, rounding);
}
