/** Float operands and results, with the modifiers that all float instructions share. */
import type { FloatOperand, Operand } from '../../target/operation.js';
import { doubleOf, flushSingle, highWord, lowWord, SIGN_BIT, singleBits } from '../numeric/bits.js';
import { saturate, type Rounding } from '../numeric/rounding.js';
import { ZERO_ROW, type Pair, type Row } from '../rows.js';
import type { Builder } from './builder.js';

const QUIET_DOUBLE_NAN = 0x7ff80000;

export function roundingOf(b: Builder): Rounding {
  return b.choice<Rounding>({ RN: 'nearest', RZ: 'zero', RP: 'up', RM: 'down' }) ?? 'nearest';
}

/** The number that an operand spells, if it is not given as bits. */
export function numberIn(operand: Operand): number | undefined {
  const isNumber = operand.kind === 'float' || (operand.kind === 'integer' && operand.decimal);
  return isNumber ? operand.value : undefined;
}

/** The word of a NaN that holds its sign, given the place of its quiet bit. */
function nanWord(
  { negative, quiet, payload }: Required<FloatOperand>['nan'],
  quietBit: number,
): number {
  const exponent = ~SIGN_BIT & -(2 * quietBit);
  const fraction = (quiet ? quietBit : 0) | (payload ?? Number(!quiet));
  return (negative ? SIGN_BIT : 0) | exponent | fraction;
}

function changeSigns(b: Builder, row: Row, cleared: number, flipped: number): Row {
  return cleared || flipped ? b.derive([row], (bits) => (bits & ~cleared) ^ flipped) : row;
}

/** Applies `|x|` and `-x` to a row whose sign bits are `signs`. */
export function withSign(b: Builder, operand: Operand, row: Row, signs: number = SIGN_BIT): Row {
  const cleared = b.decorated(operand, 'absolute') ? signs : 0;
  return changeSigns(b, row, cleared, b.isNegated(operand) ? signs : 0);
}

export function single(b: Builder, flushes: boolean, operand: Operand = b.take()): Row {
  const value = numberIn(operand);
  const nan = operand.kind === 'float' && operand.nan;
  const stored =
    value === undefined
      ? b.wordsOf(operand, 1)[0]
      : b.literal(nan ? nanWord(nan, 1 << 22) : singleBits(value));
  const row = withSign(b, operand, stored);
  return flushes ? b.derive([row], flushSingle) : row;
}

/**
 * A source of FFMA2 and its kin: a pair as it is or swapped, or one single for both results.
 * `.NP` negates the high one of the two, on top of any `-`.
 */
export function singlePair(b: Builder, flushes: boolean): Row[] {
  const operand = b.take();
  if (!b.hasSuffix(operand, 'F32x2')) {
    if (operand.kind === 'register' && !b.hasSuffix(operand, 'F32')) throw b.refusal();
    const row = single(b, flushes, operand);
    return [row, b.hasSuffix(operand, 'NP') ? b.derive([row], (bits) => bits ^ SIGN_BIT) : row];
  }
  const words = b.wordsOf(operand, 2);
  if (b.suffix(operand, { HI_LO: false, LO_HI: true })) words.reverse();
  const [absolute, negated] = [b.decorated(operand, 'absolute'), b.isNegated(operand)];
  const negations = [negated, negated !== b.hasSuffix(operand, 'NP')];
  return words.map((word, half) => {
    const row = changeSigns(b, word, absolute ? SIGN_BIT : 0, negations[half] ? SIGN_BIT : 0);
    return flushes ? b.derive([row], flushSingle) : row;
  });
}

/** An immediate, or a constant that is not aligned to 8 bytes, gives only the upper word. */
function storedDouble(b: Builder, operand: Operand): Row[] {
  if (operand.kind === 'float' && operand.nan) {
    return [ZERO_ROW, b.literal(nanWord({ ...operand.nan, payload: undefined }, 1 << 19))];
  }
  const value = numberIn(operand);
  if (value !== undefined) return [b.literal(lowWord(value)), b.literal(highWord(value))];
  const isUpper = operand.kind === 'integer' || (operand.kind === 'constant' && operand.offset % 8);
  return isUpper ? [ZERO_ROW, ...b.wordsOf(operand, 1)] : b.wordsOf(operand, 2);
}

export function double(b: Builder, operand: Operand = b.take()): Pair {
  const [low, high] = storedDouble(b, operand);
  return [low, withSign(b, operand, high)];
}

export function readDouble(rows: Int32Array, pair: Pair, lane: number): number {
  return doubleOf(rows[pair[0] + lane], rows[pair[1] + lane]);
}

export function writeDouble(rows: Int32Array, pair: Pair, lane: number, value: number): void {
  const isNumber = !Number.isNaN(value);
  rows[pair[0] + lane] = isNumber ? lowWord(value) : 0;
  rows[pair[1] + lane] = isNumber ? highWord(value) : SIGN_BIT | QUIET_DOUBLE_NAN;
}

/** From a rounded result to its bits, with `.SAT` and flushing applied. */
export function singleResult(b: Builder, flushes: boolean): (value: number) => number {
  const saturates = b.flag('SAT');
  return (value) => {
    const bits = singleBits(saturates ? saturate(value) : value);
    return flushes ? flushSingle(bits) : bits;
  };
}
