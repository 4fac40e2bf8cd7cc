/** Arithmetic on pairs of 16-bit floats. */
import type { Operand } from '../../target/operation.js';
import { packHalves, singleBits, singleOf } from '../numeric/bits.js';
import { halfToNumber, numberToHalf } from '../numeric/half.js';
import {
  BFLOAT,
  HALF,
  roundedSum,
  roundTo,
  saturate,
  type FloatLayout,
} from '../numeric/rounding.js';
import type { Row } from '../rows.js';
import { LOGIC } from './bitwise.js';
import type { Builder, SemanticsTable } from './builder.js';
import { comparisonOf, setPredicates, storeCombined } from './compare.js';
import { numberIn, withSign } from './float-operands.js';
import { extremeWithModifiers, productOf } from './float.js';

const BOTH_SIGNS = 0x80008000;

/** Each is named for what goes in the low half, and then in the high. */
const SWIZZLES: Record<string, (word: number) => number> = {
  H0_H0: (word) => packHalves(word, word),
  H1_H1: (word) => packHalves(word >>> 16, word >>> 16),
  H0_H1: (word) => word,
  H1_H0: (word) => word,
  H0_NH1: (word) => word ^ (1 << 31),
  F32: (word) => {
    const half = numberToHalf(roundTo(HALF, singleOf(word), 'zero'));
    return packHalves(half, half);
  },
};

/** What one instruction's modifiers say about its halves. */
class Halves {
  readonly format: FloatLayout;
  readonly zeroWins: boolean;
  private readonly flushes: boolean;

  constructor(private readonly b: Builder) {
    // This picks the pipe, not the arithmetic.
    b.accept(['MMA']);
    this.format = b.flag('BF16_V2') ? BFLOAT : HALF;
    this.zeroWins = b.flag('FMZ');
    this.flushes = b.flag('FTZ') || this.zeroWins;
  }

  /** An immediate is two operands, the high half first. */
  source(): Row {
    const { b } = this;
    const operand = b.take();
    if (operand.kind === 'float' || operand.kind === 'integer') {
      const next = b.peek()?.kind;
      const high = this.immediate(operand);
      const low = next === 'float' || next === 'integer' ? this.immediate(b.take()) : high;
      return b.literal(packHalves(low, high));
    }
    const swizzle = b.suffix(operand, SWIZZLES);
    const [row] = b.wordsOf(operand, 1);
    return withSign(b, operand, swizzle ? b.derive([row], swizzle) : row, BOTH_SIGNS);
  }

  /** Reads the low 16 bits. */
  valueOf(bits: number): number {
    return halfToNumber(this.flushed(bits), this.format);
  }

  bitsOf(value: number): number {
    return this.flushed(numberToHalf(value, this.format));
  }

  private flushed(bits: number): number {
    const isDenormal = (bits & 0x7fff) >> this.format.fractionBits === 0;
    return this.flushes && isDenormal ? bits & 0x8000 : bits;
  }

  private immediate(operand: Operand): number {
    const value = numberIn(operand);
    const bits =
      value === undefined ? this.b.codeAddressOf(operand) : numberToHalf(value, this.format);
    return this.b.isNegated(operand) ? bits ^ 0x8000 : bits;
  }
}

type HalfFunction = (x: number, y: number, z: number, halves: Halves) => number;

function arithmetic(b: Builder, sourceCount: number, apply: HalfFunction): void {
  const halves = new Halves(b);
  const limit = b.choice({ SAT: saturate, RELU: (x: number) => Math.max(x, 0) });
  const merge = b.choice<(low: number, high: number, old: number) => number>({
    F32: (low) => singleBits(halfToNumber(low, halves.format)),
    MRG_H0: (low, _, old) => packHalves(low, old >>> 16),
    MRG_H1: (_, high, old) => packHalves(old, high),
  });
  const target = b.target();
  const sources = Array.from({ length: sourceCount }, () => halves.source());
  const half = (x: number, y: number, z: number): number => {
    const result = apply(halves.valueOf(x), halves.valueOf(y), halves.valueOf(z), halves);
    return halves.bitsOf(limit ? limit(result) : result);
  };
  b.compute(target, [target, ...sources], (old, x, y, z) => {
    return (merge ?? packHalves)(half(x, y, z), half(x >>> 16, y >>> 16, z >>> 16), old);
  });
}

const add: HalfFunction = (x, y, _, { format }) => roundedSum(format, x, y, 'nearest');
const multiply: HalfFunction = (x, y, _, { zeroWins }) => productOf(x, y, zeroWins);
const fma: HalfFunction = (x, y, z, { format, zeroWins }) => {
  return roundedSum(format, productOf(x, y, zeroWins), z, 'nearest');
};

function extreme(b: Builder, sourceCount: number): void {
  const [halves, pick] = [new Halves(b), extremeWithModifiers(b)];
  const half = (x: number, y: number, z: number, least: boolean): number => {
    const ofTwo = pick(halves.valueOf(x), halves.valueOf(y), least);
    return halves.bitsOf(sourceCount === 2 ? ofTwo : pick(ofTwo, halves.valueOf(z), least));
  };
  const target = b.target();
  const sources = Array.from({ length: sourceCount }, () => halves.source());
  b.compute(target, [b.predicate(), ...sources], (least, x, y, z) => {
    return packHalves(half(x, y, z, least === 1), half(x >>> 16, y >>> 16, z >>> 16, least === 1));
  });
}

/** Predicate rows for the low halves and for the high ones. */
function testHalves(b: Builder, halves: Halves): Row[] {
  const holds = comparisonOf(b);
  const sources = [halves.source(), halves.source()];
  return [0, 16].map((shift) => {
    return b.derive(sources, (x, y) =>
      holds(halves.valueOf(x >>> shift), halves.valueOf(y >>> shift)),
    );
  });
}

function setHalves(b: Builder): void {
  const halves = new Halves(b);
  const truth = b.flag('BF') ? halves.bitsOf(1) : 0xffff;
  const [target, results] = [b.target(), testHalves(b, halves)];
  const combine = b.choice(LOGIC) ?? LOGIC.AND;
  b.compute(target, [...results, b.optionalPredicate(true)], (low, high, also) => {
    return packHalves(combine(low, also) * truth, combine(high, also) * truth);
  });
}

function setHalfPredicates(b: Builder): void {
  const halves = new Halves(b);
  if (b.flag('H_AND')) return setPredicates(() => b.derive(testHalves(b, halves), LOGIC.AND))(b);
  storeCombined(b, [b.target(), b.predicateTarget()], testHalves(b, halves));
}

export const HALF_PRECISION: SemanticsTable = {
  HADD2: (b) => arithmetic(b, 2, add),
  HADD2_32I: (b) => arithmetic(b, 2, add),
  HMUL2: (b) => arithmetic(b, 2, multiply),
  HMUL2_32I: (b) => arithmetic(b, 2, multiply),
  HFMA2: (b) => arithmetic(b, 3, fma),
  HFMA2_32I: (b) => arithmetic(b, 3, fma),
  HMNMX2: (b) => extreme(b, 2),
  VHMNMX: (b) => extreme(b, 3),
  HSET2: setHalves,
  HSETP2: setHalfPredicates,
};
