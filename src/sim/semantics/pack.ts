/** Conversions that pack several narrow values into one register, or take them out of it. */
import { clamp, extend, packHalves, singleBits, singleOf } from '../numeric/bits.js';
import {
  float8ToNumber,
  FLOAT8_FORMATS,
  numberToFloat8,
  type Float8Format,
} from '../numeric/float8.js';
import { halfToNumber, numberToHalf } from '../numeric/half.js';
import { BFLOAT, HALF, largestOf, roundTo, roundToInteger, SINGLE } from '../numeric/rounding.js';
import type { Row } from '../rows.js';
import type { Builder, SemanticsTable } from './builder.js';
import { integerType, PARTS, saturateTo, TO_INTEGER } from './convert.js';
import { roundingOf, single } from './float-operands.js';

/** The least result: `.RELU` turns whatever is negative into zero. */
function floorOf(b: Builder): number {
  return b.flag('RELU') ? 0 : -Infinity;
}

/** Converts two singles, and packs the first above the second. */
function packHalfPair(b: Builder): void {
  const format = b.choice({ F16: HALF, BF16: BFLOAT }) ?? HALF;
  b.accept(['F32']);
  if (!b.flag('PACK_AB')) throw b.refusal();
  const ceiling = b.flag('SATFINITE') ? largestOf(format) : Infinity;
  const [rounding, floor] = [roundingOf(b), Math.max(floorOf(b), -ceiling)];
  const half = (bits: number): number => {
    return numberToHalf(roundTo(format, clamp(singleOf(bits), floor, ceiling), rounding), format);
  };
  b.compute(b.target(), [single(b, false), single(b, false)], (x, y) =>
    packHalves(half(y), half(x)),
  );
}

/** A single's range, with a half's precision. */
function roundToTensorFloat(b: Builder): void {
  const format = { exponentBits: SINGLE.exponentBits, fractionBits: HALF.fractionBits };
  b.accept(['F32', 'PACK_B']);
  const rounding = roundingOf(b);
  b.compute(b.target(), [single(b, false)], (x) =>
    singleBits(roundTo(format, singleOf(x), rounding)),
  );
}

/** Two singles or a pair of halves become the low two bytes, below the last source. */
function packFloat8Pair(b: Builder, format: Float8Format): void {
  if (!b.flag('SATFINITE')) throw b.refusal();
  const fromHalves = b.requiredChoice({ UNPACK_B_MERGE_C: true, PACK_AB_MERGE_C: false });
  b.accept([fromHalves ? 'F16' : 'F32']);
  const [target, floor] = [b.target(), floorOf(b)];
  const widened = (pair: Row): Row[] => {
    return [16, 0].map((shift) =>
      b.derive([pair], (bits) => singleBits(halfToNumber(bits >>> shift))),
    );
  };
  const singles = fromHalves ? widened(b.word()) : [single(b, false), single(b, false)];
  const byte = (bits: number): number => numberToFloat8(Math.max(singleOf(bits), floor), format);
  b.compute(target, [...singles, b.word()], (x, y, rest) =>
    packHalves((byte(x) << 8) | byte(y), rest),
  );
}

function unpackFloat8Pair(b: Builder, format: Float8Format): void {
  if (!b.flag('F16')) throw b.refusal();
  const [target, operand, floor] = [b.target(), b.take(), floorOf(b)];
  const shift = b.suffix(operand, PARTS) ?? 0;
  const half = (bits: number): number =>
    numberToHalf(Math.max(float8ToNumber(bits, format), floor));
  b.compute(target, [b.word(operand)], (word) => {
    return packHalves(half(word >>> shift), half(word >>> (shift + 8)));
  });
}

function packFloats(b: Builder): void {
  if (b.flag('TF32')) return roundToTensorFloat(b);
  const float8 = b.choice(FLOAT8_FORMATS);
  if (float8 === undefined) return packHalfPair(b);
  return b.flag('UNPACK_B') ? unpackFloat8Pair(b, float8) : packFloat8Pair(b, float8);
}

/** Saturates two values, and shifts them in below the third source, the first above the second. */
function packIntegers(b: Builder, fromFloats: boolean): void {
  const to = integerType(b);
  b.accept(fromFloats ? ['F32', 'NTZ'] : ['S32', 'SAT']);
  const rounding = b.choice(TO_INTEGER) ?? 'nearest';
  const narrow = (word: number): number => {
    const value = fromFloats ? roundToInteger(singleOf(word) || 0, rounding) : word;
    return extend(saturateTo(to, value), to.bits, false);
  };
  const source = (): Row => (fromFloats ? single(b, false) : b.word());
  b.compute(b.target(), [source(), source(), b.word()], (x, y, rest) => {
    return (((rest << to.bits) | narrow(x)) << to.bits) | narrow(y);
  });
}

export const PACK: SemanticsTable = {
  F2FP: packFloats,
  F2IP: (b) => packIntegers(b, true),
  I2IP: (b) => packIntegers(b, false),
};
