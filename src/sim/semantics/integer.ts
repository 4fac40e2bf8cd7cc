/** Integer sums, scaled sums, extremes and differences. */
import type { Operand } from '../../target/operation.js';
import { clamp, valueOf } from '../numeric/bits.js';
import { FLAGS_ROW, SINK_ROW, ZERO_ROW, type Row } from '../rows.js';
import {
  addRows,
  addTerms,
  complemented,
  negatesTerm,
  sumTarget,
  term,
  type Addend,
} from './adder.js';
import type { Builder, SemanticsTable } from './builder.js';
import { flaggedTarget, integerTarget, SIGN, ZERO } from './flags.js';

/** Integer instructions are signed unless they say `.U32`. */
export function isSigned(b: Builder): boolean {
  return b.choice({ S32: true, U32: false }) ?? true;
}

/** Whether each 64-bit type is signed. */
export const PAIR_TYPES = { S64: true, U64: false };

/** A row that is negative, zero or positive, as the first pair is less than, equal to or above the second. */
export function orderOfPairs(b: Builder, x: Row[], y: Row[], signed: boolean): Row {
  return b.derive([...x, ...y], (low, high, otherLow, otherHigh) =>
    Math.sign(valueOf(high, signed) - valueOf(otherHigh, signed) || (low >>> 0) - (otherLow >>> 0)),
  );
}

export function signedRow(b: Builder, { row, negated }: Addend): Row {
  return negated ? b.derive([row], (a) => -a) : row;
}

function add(b: Builder, subtracts: boolean): void {
  const into = sumTarget(b);
  const [left, right] = [term(b), term(b)];
  const terms = [left, { row: right.row, negated: right.negated !== subtracts }];
  if (!b.flag('SAT')) return addTerms(b, into, terms);
  if (into.setsFlags) throw b.refusal();
  const [p, q] = terms.map(({ negated }) => (negated ? -1 : 1));
  b.compute(into.target, [left.row, right.row], (x, y) => {
    return clamp(p * x + q * y, -(2 ** 31), 2 ** 31 - 1);
  });
}

/** Maxwell's IADD3 can take half of a register. */
function halfOrWhole(b: Builder, operand: Operand): Addend {
  const shift = b.suffix(operand, { H0: 0, H1: 16 });
  const { row, negated } = term(b, operand);
  return {
    negated,
    row: shift === undefined ? row : b.derive([row], (a) => (a >>> shift) & 0xffff),
  };
}

/** `IADD.64` and `UIADD3.64`, on pairs of registers. */
function addPairs(b: Builder, count: number): void {
  const [low, high] = b.targetPair();
  const carriesOut = [b.predicateTarget(), b.predicateTarget()];
  const pairs = Array.from({ length: count }, () => {
    const operand = b.take();
    const negated = negatesTerm(b, operand);
    return b.wordsOf(operand, 2).map((row) => ({ row, negated }));
  });
  const [lower, upper] = [0, 1].map((word) => pairs.map((pair) => pair[word]));
  const carries = [b.scratch(), b.scratch()];
  addTerms(b, { target: low, carries }, lower);
  const carry = b.derive(carries, (once, twice) => once + twice);
  const addends = upper.map((each) => complemented(b, each));
  addRows(b, { target: high, carries: carriesOut }, addends, carry);
}

function addThree(b: Builder): void {
  if (b.flag('64')) return addPairs(b, 3);
  const into = sumTarget(b);
  const terms = [b.take(), b.take(), b.take()].map((operand) => halfOrWhole(b, operand));
  // These shift the 33-bit sum of the first two terms, before the third is added.
  const shift = b.choice({
    RS: (x: number, y: number) => Math.floor(((x >>> 0) + (y >>> 0)) / 0x10000),
    LS: (x: number, y: number) => (x + y) << 16,
  });
  if (shift === undefined) return addTerms(b, into, terms);
  const pair = terms.slice(0, 2).map((each) => signedRow(b, each));
  addTerms(b, into, [{ row: b.derive(pair, shift) }, terms[2]]);
}

function scaledAdd(b: Builder): void {
  // Maxwell's predicate tells LD and ST which space an address is in. Here they see for themselves.
  const spaceHint = b.predicateTarget();
  const into = sumTarget(b);
  const [scaled, addend] = [term(b), term(b)];
  let above: Row | undefined;
  if (b.flag('HI')) above = b.flag('SX32') ? b.derive([scaled.row], (a) => a >> 31) : b.word();
  const shift = b.peek()?.kind === 'integer' ? b.immediate() & 31 : 0;
  const row =
    above === undefined
      ? b.derive([scaled.row], (a) => a << shift)
      : b.derive([scaled.row, above], (a, high) => (high << shift) | ((a >>> 1) >>> (31 - shift)));
  addTerms(b, into, [{ row, negated: scaled.negated }, addend]);
  if (spaceHint !== SINK_ROW) b.copy(spaceHint, b.literal(1));
}

/** A wide minimum goes from the top word down. The flags say whether the words above have decided. */
function wideExtreme(b: Builder, signed: boolean, isTop: boolean): void {
  const { target, setsFlags } = flaggedTarget(b);
  const [x, y, wantsLeast] = [b.word(), b.word(), b.predicate()];
  const flags = b.derive([x, y, FLAGS_ROW], (p, q, above) => {
    if (!isTop && !(above & ZERO)) return above;
    if (p === q) return ZERO;
    return valueOf(p, signed && isTop) < valueOf(q, signed && isTop) ? SIGN : 0;
  });
  b.compute(target, [x, y, flags, wantsLeast], (p, q, order, least) => {
    return Number((order & SIGN) !== 0) === least ? p : q;
  });
  if (setsFlags) b.copy(FLAGS_ROW, flags);
}

/** On sm_120 it has predicates before its destination and after its sources, which ptxas leaves idle. */
function extremeOfWordsOrPairs(b: Builder): void {
  const signedPairs = b.choice(PAIR_TYPES);
  const count = signedPairs === undefined ? 1 : 2;
  const signed = signedPairs ?? isSigned(b);
  const idle = [b.target(), b.target()];
  const [targets, x, y, least] = [b.targets(count), b.words(count), b.words(count), b.predicate()];
  const last = b.context.literals.valueIn(b.predicate());
  if (last !== 0 || idle.some((row) => row !== SINK_ROW)) throw b.refusal();
  const [left, right] = [x, y].map((words) => (count === 1 ? [ZERO_ROW, ...words] : words));
  const order = orderOfPairs(b, left, right, signed);
  targets.forEach((target, n) =>
    b.compute(target, [x[n], y[n], order, least], (p, q, sign, wantsLeast) =>
      Number(sign < 0) === wantsLeast ? p : q,
    ),
  );
}

function extreme(b: Builder): void {
  if (b.nextIsPredicate()) return extremeOfWordsOrPairs(b);
  const signed = isSigned(b);
  const isTop = b.choice({ XHI: true, XMED: false, XLO: false });
  if (isTop !== undefined) return wideExtreme(b, signed, isTop);
  b.compute(integerTarget(b), [b.word(), b.word(), b.predicate()], (x, y, least) => {
    return Number(valueOf(x, signed) < valueOf(y, signed)) === least ? x : y;
  });
}

export function sumOfDifference(b: Builder): void {
  const signed = isSigned(b);
  b.compute(integerTarget(b), [b.word(), b.word(), b.word()], (x, y, sum) => {
    return (Math.abs(valueOf(x, signed) - valueOf(y, signed)) + sum) | 0;
  });
}

export const INTEGER: SemanticsTable = {
  IADD: (b) => (b.flag('64') ? addPairs(b, 2) : add(b, false)),
  IADD32I: (b) => add(b, false),
  ISUB: (b) => add(b, true),
  IADD3: addThree,
  ISCADD: scaledAdd,
  ISCADD32I: scaledAdd,
  LEA: scaledAdd,
  IMNMX: extreme,
  IABS: (b) => b.compute(b.target(), [b.word()], (a) => Math.abs(a)),
  ISAD: sumOfDifference,
};
