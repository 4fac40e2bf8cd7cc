/** Floating-point immediates to and from their bits. A double's immediate is its upper 32 bits. */
import type { FloatOperand } from '../target/operation.js';

export type FloatFormat = 'f16' | 'f32' | 'f64';

const LAYOUTS: Record<FloatFormat, { exponentBits: number; mantissaBits: number }> = {
  f16: { exponentBits: 5, mantissaBits: 10 },
  f32: { exponentBits: 8, mantissaBits: 23 },
  f64: { exponentBits: 11, mantissaBits: 20 },
};

export function floatFromBits(format: FloatFormat, bits: number): FloatOperand {
  const { exponentBits, mantissaBits } = LAYOUTS[format];
  const topExponent = 2 ** exponentBits - 1;
  const mantissa = bits & (2 ** mantissaBits - 1);
  const exponent = (bits >>> mantissaBits) & topExponent;
  const negative = bits >>> (mantissaBits + exponentBits) !== 0;
  if (exponent === topExponent && mantissa !== 0) {
    const quietBit = 2 ** (mantissaBits - 1);
    const payload = mantissa % quietBit;
    const nan = { negative, quiet: mantissa >= quietBit, ...(payload !== 0 && { payload }) };
    return { kind: 'float', value: NaN, nan };
  }
  const fraction = mantissa / 2 ** mantissaBits + (exponent === 0 ? 0 : 1);
  const scale =
    exponent === topExponent ? Infinity : 2 ** (Math.max(exponent, 1) - (topExponent >> 1));
  return { kind: 'float', value: (negative ? -fraction : fraction) * scale };
}

function roundHalfToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 && rounded % 2 === 1 ? rounded - 1 : rounded;
}

/**
 * The bits of the nearest half or single, as a compiler reads a literal. There are none for a value
 * that would overflow or vanish, nor for a double that needs its lower 32 bits.
 */
export function floatToBits(
  format: FloatFormat,
  { value, nan }: Pick<FloatOperand, 'value' | 'nan'>,
): number | undefined {
  const { exponentBits, mantissaBits } = LAYOUTS[format];
  const unit = 2 ** mantissaBits;
  const infinity = (2 ** exponentBits - 1) * unit;
  const negative = nan?.negative ?? (value < 0 || Object.is(value, -0));
  const sign = negative ? 2 ** (exponentBits + mantissaBits) : 0;
  if (Number.isNaN(value)) {
    const quiet = nan?.quiet ?? true;
    const payload = nan?.payload ?? (quiet ? 0 : unit / 4);
    const isLegal = payload < unit / 2 && (quiet || payload > 0);
    return isLegal ? sign + infinity + (quiet ? unit / 2 : 0) + payload : undefined;
  }
  const magnitude = Math.abs(value);
  if (magnitude === Infinity) return sign + infinity;
  if (magnitude === 0) return sign;

  const leastExponent = 2 - 2 ** (exponentBits - 1);
  let exponent = Math.max(Math.floor(Math.log2(magnitude)), leastExponent);
  if (2 ** exponent > magnitude && exponent > leastExponent) exponent--;
  const exact = (magnitude / 2 ** exponent) * unit;
  if (format === 'f64' && !Number.isInteger(exact)) return undefined;
  const bits = (exponent - leastExponent) * unit + roundHalfToEven(exact);
  return bits === 0 || bits >= infinity ? undefined : sign + bits;
}
