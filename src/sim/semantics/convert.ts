/** Conversions between floats and integers of every width. */
import type { Operand } from '../../target/operation.js';
import {
  clamp,
  extend,
  flushSingle,
  singleBits,
  singleOf,
  valueOf,
  WORD_RANGE,
} from '../numeric/bits.js';
import { halfToNumber, numberToHalf } from '../numeric/half.js';
import {
  BFLOAT,
  DOUBLE,
  HALF,
  roundedSum,
  roundTo,
  roundToInteger,
  saturate,
  SINGLE,
  type FloatLayout,
  type Rounding,
} from '../numeric/rounding.js';
import type { Builder, SemanticsTable } from './builder.js';
import { integerTarget } from './flags.js';
import {
  double,
  numberIn,
  readDouble,
  roundingOf,
  single,
  withSign,
  writeDouble,
} from './float-operands.js';

export interface IntegerType {
  readonly bits: number;
  readonly signed: boolean;
}

export const INTEGER_TYPES: Record<string, IntegerType> = Object.fromEntries(
  [8, 16, 32, 64].flatMap((bits) => [
    [`U${bits}`, { bits, signed: false }],
    [`S${bits}`, { bits, signed: true }],
  ]),
);

const FLOAT_TYPES = { F16: HALF, BF16: BFLOAT, F32: SINGLE, F64: DOUBLE };
export const TO_INTEGER: Record<string, Rounding> = {
  ROUND: 'nearest',
  TRUNC: 'zero',
  CEIL: 'up',
  FLOOR: 'down',
};
/** The part of a register that a narrow source comes from, as a shift. */
export const PARTS = { B0: 0, B1: 8, B2: 16, B3: 24, H0: 0, H1: 16 };

type Read = (rows: Int32Array, lane: number) => number;
type Write = (rows: Int32Array, lane: number, value: number) => void;

// From Volta on, nvdisasm leaves these two types out.
export const integerType = (b: Builder): IntegerType =>
  b.choice(INTEGER_TYPES) ?? INTEGER_TYPES.S32;
const floatType = (b: Builder): FloatLayout => b.choice(FLOAT_TYPES) ?? SINGLE;

export function saturateTo({ bits, signed }: IntegerType, value: number): number {
  const lowest = signed ? -(2 ** (bits - 1)) : 0;
  return clamp(value, lowest, lowest + 2 ** bits - 1);
}

export function floatSource(b: Builder, format: FloatLayout, flushes: boolean): Read {
  if (format === DOUBLE) {
    const pair = double(b);
    return (rows, lane) => readDouble(rows, pair, lane);
  }
  if (format === SINGLE) {
    const row = single(b, flushes);
    return (rows, lane) => singleOf(rows[row + lane]);
  }
  const operand = b.take();
  const value = numberIn(operand);
  if (value !== undefined) return () => value;
  const shift = b.suffix(operand, PARTS) ?? 0;
  const row = withSign(b, operand, b.wordsOf(operand, 1)[0], 0x8000 << shift);
  return (rows, lane) => halfToNumber(rows[row + lane] >>> shift, format);
}

/** The value must be in the format already. */
function floatTarget(b: Builder, format: FloatLayout, flushes: boolean): Write {
  if (format === DOUBLE) {
    const pair = b.targetPair();
    return (rows, lane, value) => writeDouble(rows, pair, lane, value);
  }
  const row = b.target();
  if (format !== SINGLE)
    return (rows, lane, value) => (rows[row + lane] = numberToHalf(value, format));
  return (rows, lane, value) => {
    rows[row + lane] = flushes ? flushSingle(singleBits(value)) : singleBits(value);
  };
}

function signsOf(b: Builder, operand: Operand): (value: number) => number {
  const [absolute, negated] = [b.decorated(operand, 'absolute'), b.isNegated(operand)];
  return (value) => {
    const size = absolute ? Math.abs(value) : value;
    return negated ? 0 - size : size;
  };
}

/** A source of at most 32 bits. */
function integerSource(b: Builder, { bits, signed }: IntegerType): Read {
  const operand = b.take();
  const [shift, withSigns] = [b.suffix(operand, PARTS) ?? 0, signsOf(b, operand)];
  const row = b.word(operand);
  return (rows, lane) =>
    withSigns(valueOf(extend(rows[row + lane] >>> shift, bits, signed), signed));
}

function floatToFloat(b: Builder, to: FloatLayout, from: FloatLayout, whole?: Rounding): void {
  b.accept(['PASS']);
  const [flushes, saturates, rounding] = [b.flag('FTZ'), b.flag('SAT'), roundingOf(b)];
  const [write, read] = [floatTarget(b, to, flushes), floatSource(b, from, flushes)];
  b.eachLane((rows, lane) => {
    const value = read(rows, lane);
    const result = whole ? roundToInteger(value, whole) : roundTo(to, value, rounding);
    write(rows, lane, saturates ? saturate(result) : result);
  });
}

function wholeNumberTarget(b: Builder, type: IntegerType): Write {
  if (type.bits < 64) {
    const row = integerTarget(b);
    return (rows, lane, value) => (rows[row + lane] = saturateTo(type, value));
  }
  const [low, high] = b.targetPair();
  const upperType = { bits: 32, signed: type.signed };
  return (rows, lane, value) => {
    const upper = Math.floor(value / WORD_RANGE);
    const limited = saturateTo(upperType, upper);
    rows[low + lane] = limited === upper ? value : -Number(upper > limited);
    rows[high + lane] = limited;
  };
}

function floatToInteger(b: Builder): void {
  // `.NTZ` is what ptxas writes wherever a NaN is to become zero.
  b.accept(['NTZ']);
  const [to, from, rounding] = [integerType(b), floatType(b), b.choice(TO_INTEGER) ?? 'nearest'];
  const [write, read] = [wholeNumberTarget(b, to), floatSource(b, from, b.flag('FTZ'))];
  // A NaN becomes zero, except with 64 bits on either side: then only the top bit is set.
  const topBit = (to.signed ? -1 : 1) * 2 ** (to.bits - 1);
  const ofNan = from === DOUBLE || to.bits === 64 ? topBit : 0;
  b.eachLane((rows, lane) => {
    const value = read(rows, lane);
    write(rows, lane, Number.isNaN(value) ? ofNan : roundToInteger(value, rounding));
  });
}

function integerToFloat(b: Builder): void {
  const [to, from, rounding] = [floatType(b), integerType(b), roundingOf(b)];
  const write = floatTarget(b, to, false);
  if (from.bits < 64) {
    const read = integerSource(b, from);
    return b.eachLane((rows, lane) => write(rows, lane, roundTo(to, read(rows, lane), rounding)));
  }
  const [low, high] = b.words(2);
  b.eachLane((rows, lane) => {
    const upper = valueOf(rows[high + lane], from.signed) * WORD_RANGE;
    write(rows, lane, roundedSum(to, upper, rows[low + lane] >>> 0, rounding));
  });
}

/** A narrow result that wraps has zeros above it, even if its type is signed. */
function integerToInteger(b: Builder): void {
  const [to, from, saturates] = [integerType(b), integerType(b), b.flag('SAT')];
  const [target, read] = [integerTarget(b), integerSource(b, from)];
  b.eachLane((rows, lane) => {
    const value = read(rows, lane);
    rows[target + lane] = saturates ? saturateTo(to, value) : extend(value, to.bits, false);
  });
}

export const CONVERT: SemanticsTable = {
  F2F: (b) => {
    const [to, from] = [floatType(b), floatType(b)];
    floatToFloat(b, to, from, b.choice(TO_INTEGER));
  },
  FRND: (b) => {
    const format = floatType(b);
    floatToFloat(b, format, format, b.choice(TO_INTEGER) ?? 'nearest');
  },
  F2I: floatToInteger,
  I2F: integerToFloat,
  I2FP: integerToFloat,
  I2I: integerToInteger,
};
