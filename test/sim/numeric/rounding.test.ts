import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { multiplyHigh } from '../../../src/sim/numeric/bits.js';
import { fmaDouble, fmaSingle } from '../../../src/sim/numeric/fma.js';
import { halfToNumber, numberToHalf } from '../../../src/sim/numeric/half.js';
import {
  BFLOAT,
  DOUBLE,
  HALF,
  roundedSum,
  roundTo,
  SINGLE,
} from '../../../src/sim/numeric/rounding.js';

const SCALE = 1100n;

/** A finite double as an exact multiple of 2^-1100. */
function exactly(value) {
  let shift = SCALE;
  for (; !Number.isInteger(value); value *= 2) shift--;
  return BigInt(value) << shift;
}

function neighbours(value, Floats, Bits) {
  const bits = new Bits(Floats.of(Math.abs(value)).buffer)[0];
  const step = typeof bits === 'bigint' ? 1n : 1;
  const sizes = [...new Floats(Bits.of(bits - step, bits + step).buffer)].filter(Number.isFinite);
  return sizes.map((size) => (value < 0 ? -size : size));
}

/** No neighbour of the result may lie nearer to a * b + c, on a side that the rounding allows. */
function expectRounded(result, [a, b, c], rounding, Floats, Bits) {
  fc.pre(Math.abs(result) < (Floats === Float32Array ? 3e38 : 1e308));
  const exact = exactly(a) * exactly(b) + (exactly(c) << SCALE);
  const errorOf = (value) => (exactly(value) << SCALE) - exact;
  const size = (error) => (error < 0n ? -error : error);
  const side = { nearest: 0n, up: 1n, down: -1n, zero: exact < 0n ? 1n : -1n }[rounding];
  expect(errorOf(result) * side >= 0n).toBe(true);
  for (const other of neighbours(result, Floats, Bits).filter(
    (each) => errorOf(each) * side >= 0n,
  )) {
    expect(size(errorOf(other)) >= size(errorOf(result))).toBe(true);
  }
}

const roundings = fc.constantFrom('nearest', 'zero', 'up', 'down');
const finite = { noNaN: true, noDefaultInfinity: true };
const singles = fc.oneof(
  fc.float(finite),
  fc.integer().map((n) => Math.fround(n / 2 ** 28)),
);
const doubles = fc.oneof(
  fc.double(finite),
  fc.integer().map((n) => n / 3e8),
);

describe('fused multiply-add', () => {
  it('rounds once where rounding through a double would round twice', () => {
    const [a, c] = [1 + 2 ** -12, 2 ** -60];
    expect(Math.fround(a * a + c)).toBe(1 + 2 ** -11);
    expect(fmaSingle(a, a, c)).toBe(1 + 2 ** -11 + 2 ** -23);
    expect(fmaSingle(a, a, 0)).toBe(1 + 2 ** -11);
  });

  it('rounds once among the denormals', () => {
    const [a, b] = [2 ** -75 * (1 + 2 ** -23), 2 ** -75 * (1 - 2 ** -23)];
    const odd = 2 ** -127 + 2 ** -149;
    expect(fmaSingle(a, b, odd)).toBe(odd);
  });

  it('gives the right single in each rounding mode', () => {
    const property = fc.property(
      fc.tuple(singles, singles, singles),
      roundings,
      ([a, b, c], mode) => {
        const result = roundedSum(SINGLE, a * b, c, mode);
        if (mode === 'nearest') expect(fmaSingle(a, b, c)).toBe(result);
        expectRounded(result, [a, b, c], mode, Float32Array, Int32Array);
      },
    );
    fc.assert(property, { numRuns: 1000 });
  });

  it('gives the right double in each rounding mode', () => {
    const property = fc.property(
      fc.tuple(doubles, doubles, doubles),
      roundings,
      ([a, b, c], mode) => {
        expectRounded(fmaDouble(a, b, c, mode), [a, b, c], mode, Float64Array, BigInt64Array);
        expectRounded(roundedSum(DOUBLE, a, c, mode), [a, 1, c], mode, Float64Array, BigInt64Array);
      },
    );
    fc.assert(property, { numRuns: 1000 });
  });

  it('recovers the error of a product', () => {
    expect(fmaDouble(0.1, 10, -1)).toBe(2 ** -54);
  });

  it('gives -0 for an exact cancellation only when rounding down', () => {
    expect(fmaDouble(2, 3, -6, 'down')).toBe(-0);
    expect(fmaDouble(2, 3, -6, 'up')).toBe(0);
    expect(roundedSum(SINGLE, 1, -1, 'down')).toBe(-0);
  });
});

describe('narrow floats', () => {
  it('overflow to infinity unless the rounding is toward zero', () => {
    expect(roundTo(HALF, 65520, 'nearest')).toBe(Infinity);
    expect(roundTo(HALF, 65519, 'nearest')).toBe(65504);
    expect(roundTo(HALF, -1e9, 'up')).toBe(-65504);
  });

  it('spell known values', () => {
    expect([1, -2, 2 ** -24, 1 / 3].map((value) => numberToHalf(value))).toEqual([
      0x3c00, 0xc000, 1, 0x3555,
    ]);
    expect(numberToHalf(Math.PI, BFLOAT)).toBe(0x4049);
  });

  it.each([HALF, BFLOAT])('survive a round trip from every pattern of bits', (format) => {
    const changed = Array.from({ length: 0x10000 }, (_, bits) => bits).filter((bits) => {
      const value = halfToNumber(bits, format);
      return !Number.isNaN(value) && numberToHalf(value, format) !== bits;
    });
    expect(changed).toEqual([]);
  });
});

it('finds the upper word of any product', () => {
  const word = fc.integer({ min: -(2 ** 31), max: 2 ** 32 - 1 });
  const property = fc.property(word, word, (a, b) => {
    return multiplyHigh(a, b) === Number(BigInt.asIntN(32, (BigInt(a) * BigInt(b)) >> 32n));
  });
  fc.assert(property, { numRuns: 2000 });
});
