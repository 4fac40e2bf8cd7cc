/** Integer products: IMUL, IMAD in its two designs, Maxwell's XMAD, and dot products. */
import { extend, multiplyHigh, packHalves, valueOf } from '../numeric/bits.js';
import { SINK_ROW, type Row } from '../rows.js';
import {
  addRows,
  addTerms,
  carryIn,
  complemented,
  negatesTerm,
  sumTarget,
  term,
  type Addend,
} from './adder.js';
import type { Builder, LaneFunction, SemanticsTable } from './builder.js';
import { isSigned } from './integer.js';

interface Factors {
  readonly rows: readonly Row[];
  readonly negated: boolean;
}

function factors(b: Builder): Factors {
  const [x, y] = [term(b), term(b)];
  return { rows: [x.row, y.row], negated: x.negated !== y.negated };
}

function lowProduct(b: Builder, { rows, negated }: Factors): Addend {
  return { negated, row: b.derive(rows, Math.imul) };
}

function highProduct(b: Builder, { rows, negated }: Factors, signs: readonly boolean[]): Addend {
  const [left, right] = signs;
  return {
    negated,
    row: b.derive(rows, (x, y) => multiplyHigh(valueOf(x, left), valueOf(y, right))),
  };
}

/** Before Volta each factor has its own type, and `.HI` adds a word to the upper half. */
function narrowMultiply(b: Builder, adds: boolean): void {
  const signs = [isSigned(b), isSigned(b)];
  const into = sumTarget(b);
  const both = factors(b);
  const product = b.flag('HI') ? highProduct(b, both, signs) : lowProduct(b, both);
  addTerms(b, into, adds ? [product, term(b)] : [product]);
}

/** From Volta on, `.WIDE` and `.HI` both add a 64-bit value to the whole product. */
function wideMultiply(b: Builder, keepsLow: boolean): void {
  const signed = isSigned(b);
  const [low, high] = keepsLow ? b.targetPair() : [SINK_ROW, b.target()];
  const carryOut = b.predicateTarget();
  const both = factors(b);
  const operand = b.take();
  const negated = negatesTerm(b, operand);
  const [addendLow, addendHigh] = b.wordsOf(operand, 2).map((row) => ({ row, negated }));
  const lower = [lowProduct(b, both), addendLow];
  const upper = [highProduct(b, both, [signed, signed]), addendHigh];
  const [lowAddends, highAddends] = [lower, upper].map((terms) => {
    return terms.map((each) => complemented(b, each));
  });
  // The low word waits in scratch, in case the destination overlaps the addend.
  const [sum, between] = [b.scratch(), b.scratch()];
  addRows(b, { target: sum, carries: [between] }, lowAddends, carryIn(b, lower));
  addRows(b, { target: high, carries: [carryOut] }, highAddends, between);
  if (keepsLow) b.copy(low, sum);
}

function multiplyAdd(b: Builder): void {
  if (!b.features.wideMultiply) return narrowMultiply(b, true);
  const keepsLow = b.choice({ WIDE: true, HI: false });
  if (keepsLow !== undefined) return wideMultiply(b, keepsLow);
  // These only tell a reader what the multiplication is being used for.
  b.accept(['MOV', 'SHL', 'IADD', 'U32']);
  addTerms(b, sumTarget(b), [lowProduct(b, factors(b)), term(b)]);
}

interface Half {
  readonly whole: Row;
  readonly value: Row;
}

function halfOperand(b: Builder, signed: boolean): Half {
  const operand = b.take();
  const shift = b.suffix(operand, { H0: 0, H1: 16 }) ?? 0;
  const [whole] = b.wordsOf(operand, 1);
  return { whole, value: b.derive([whole], (a) => extend(a >>> shift, 16, signed)) };
}

function xmadAddend(b: Builder, x: Half, y: Half): Row {
  const addend = b.word();
  const adjust = b.choice<LaneFunction>({
    CLO: (c) => c & 0xffff,
    CHI: (c) => c >>> 16,
    CBCC: (c, _, q) => c + (q << 16),
    // A signed product's two cross terms are summed as if unsigned. This adds back their signs.
    CSFU: (c, p, q) => c + (((q & 0xffff && p >> 31) + (p & 0xffff && q >> 31)) << 16),
  });
  return adjust ? b.derive([addend, x.whole, y.whole], adjust) : addend;
}

/** A 16 by 16-bit multiply-add. Three of them make a 32-bit product. */
function xmad(b: Builder): void {
  const signs = [0, 1].map(() => b.choice({ S16: true, U16: false }) ?? false);
  const into = sumTarget(b);
  const [x, y] = signs.map((signed) => halfOperand(b, signed));
  const shift = b.flag('PSL') ? 16 : 0;
  const product = b.derive([x.value, y.value], (p, q) => Math.imul(p, q) << shift);
  const terms = [{ row: product }, { row: xmadAddend(b, x, y) }];
  if (!b.flag('MRG')) return addTerms(b, into, terms);
  const sum = b.scratch();
  addTerms(b, { ...into, target: sum }, terms);
  b.compute(into.target, [sum, y.whole], packHalves);
}

function dotProduct(b: Builder): void {
  const count = b.requiredChoice({ '4A': 4, '2A': 2 });
  const skipped = b.choice({ LO: 0, HI: 16 }) ?? 0;
  const types = { S8: true, U8: false, S16: true, U16: false };
  const [leftSigned, rightSigned] = [b.requiredChoice(types), b.requiredChoice(types)];
  const width = 32 / count;
  const target = b.target();
  const [x, y, addend] = [b.word(), b.word(), term(b)];
  const sign = addend.negated ? -1 : 1;
  b.compute(target, [x, y, addend.row], (left, right, start) => {
    let sum = sign * start;
    for (let n = 0; n < count; n++) {
      const factor = extend(right >>> (skipped + 8 * n), 8, rightSigned);
      sum += extend(left >>> (width * n), width, leftSigned) * factor;
    }
    return sum | 0;
  });
}

export const MULTIPLY: SemanticsTable = {
  IMUL: (b) => narrowMultiply(b, false),
  IMUL32I: (b) => narrowMultiply(b, false),
  IMAD: multiplyAdd,
  IMAD32I: multiplyAdd,
  XMAD: xmad,
  IDP: dotProduct,
};
