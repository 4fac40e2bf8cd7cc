import { describe, expect, it } from 'vitest';
import { float8ToNumber, FLOAT8_FORMATS, numberToFloat8 } from '../../../src/sim/numeric/float8.js';

describe.each([
  ['E4M3', 0x7e, 2 ** -9],
  ['E5M2', 0x7b, 2 ** -16],
])('%s', (name, top, smallest) => {
  const format = FLOAT8_FORMATS[name];
  const values = Array.from({ length: top + 1 }, (_, bits) => float8ToNumber(bits, format));

  it('spans its range, and stops at both ends of it', () => {
    expect([values[1], values[top]]).toEqual([smallest, format.largest]);
    expect(float8ToNumber(0x7f, format)).toBeNaN();
    const extremes = [Infinity, -1e9, -0, NaN].map((value) => numberToFloat8(value, format));
    expect(extremes).toEqual([top, 0x80 | top, 0x80, 0x7f]);
  });

  it('keeps each value, and rounds each tie to even', () => {
    for (let bits = 0; bits < top; bits++) {
      expect(numberToFloat8(values[bits], format)).toBe(bits);
      expect(numberToFloat8((values[bits] + values[bits + 1]) / 2, format)).toBe(bits + (bits % 2));
    }
  });
});
