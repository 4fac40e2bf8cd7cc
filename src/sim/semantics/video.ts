/** The video instructions: exact arithmetic on parts of registers, then a second operation. */
import { extend, valueOf } from '../numeric/bits.js';
import type { Row } from '../rows.js';
import type { Builder, Semantics, SemanticsTable } from './builder.js';
import { comparisonOf, setPredicates } from './compare.js';
import { INTEGER_TYPES, PARTS, saturateTo, type IntegerType } from './convert.js';
import { sumOfDifference } from './integer.js';

type Combine = (x: number, y: number) => number;

interface Sources {
  readonly rows: readonly Row[];
  /** From each row's word to its value. */
  readonly values: readonly ((word: number) => number)[];
  /** Just one of the two is negated. */
  readonly negatesProduct: boolean;
}

function sourcesOf(b: Builder): Sources {
  // The count of a shift is unsigned, which Kepler's text may leave unsaid.
  const { S32, U32 } = INTEGER_TYPES;
  const defaults = [S32, b.operation.opcode.startsWith('VSH') ? U32 : S32];
  const types = defaults.map((type) => b.choice(INTEGER_TYPES) ?? type);
  const operands = [b.take(), b.take()];
  const negated = operands.map((operand) => b.isNegated(operand));
  const values = operands.map((operand, n) => {
    const { bits, signed } = types[n];
    const [shift, sign] = [b.suffix(operand, PARTS) ?? 0, negated[n] ? -1 : 1];
    return (word: number) => sign * valueOf(extend(word >>> shift, bits, signed), signed);
  });
  const negatesProduct = negated[0] !== negated[1];
  return { rows: operands.map((operand) => b.word(operand)), values, negatesProduct };
}

function merging(shift: number, mask: number): Combine {
  return (result, other) => (other & ~(mask << shift)) | ((result & mask) << shift);
}

const SECOND_OPERATIONS: Record<string, Combine> = {
  // A shift can give more bits than a sum would keep exactly, so the upper ones go first.
  ACC: (result, other) => (result | 0) + other,
  MIN: Math.min,
  MAX: Math.max,
  MRG_16L: merging(0, 0xffff),
  MRG_16H: merging(16, 0xffff),
  MRG_8B0: merging(0, 0xff),
  MRG_8B2: merging(16, 0xff),
};

/** `.SD` and `.UD` say whether the result is signed. A merge narrows it. */
function resultType(b: Builder, signedByDefault: boolean): IntegerType {
  const merge = b.operation.modifiers.find((modifier) => modifier.startsWith('MRG_'));
  const bits = merge === undefined ? 32 : parseInt(merge.slice('MRG_'.length), 10);
  return { bits, signed: b.choice({ SD: true, UD: false }) ?? signedByDefault };
}

function scalar(operationOf: (b: Builder) => Combine, signedByDefault = true): Semantics {
  return (b) => {
    const [type, saturates, first] = [
      resultType(b, signedByDefault),
      b.flag('SAT'),
      operationOf(b),
    ];
    const second = b.choice(SECOND_OPERATIONS);
    const target = b.target();
    const { rows, values } = sourcesOf(b);
    b.compute(target, [...rows, b.word()], (x, y, other) => {
      const exact = first(values[0](x), values[1](y));
      const result = saturates ? saturateTo(type, exact) : exact;
      return (second ? second(result, valueOf(other, type.signed)) : result) | 0;
    });
  };
}

function shifting(direction: number): (b: Builder) => Combine {
  return (b) => {
    const wraps = b.flag('W');
    return (x, count) =>
      Math.floor(x * 2 ** (direction * (wraps ? count & 31 : Math.min(count, 32))));
  };
}

function multiplyAdd(b: Builder): void {
  const [shift, one] = [b.choice({ SHR_7: 7n, SHR_15: 15n }) ?? 0n, Number(b.flag('PO'))];
  const target = b.target();
  const { rows, values, negatesProduct } = sourcesOf(b);
  const addend = b.take();
  const sign = b.isNegated(addend) ? -1 : 1;
  const unsignedFactors = b.operation.modifiers.filter((each) => /^U\d/.test(each)).length;
  const signed = sign < 0 || negatesProduct || unsignedFactors < 2;
  const saturates = b.flag('SAT');
  b.compute(target, [...rows, b.word(addend)], (x, y, z) => {
    const [p, q, r] = [values[0](x), values[1](y), sign * valueOf(z, signed) + one];
    if (shift === 0n && !saturates) return (Math.imul(p, q) + r) | 0;
    const exact = (BigInt(p) * BigInt(q) + BigInt(r)) >> shift;
    return saturates
      ? saturateTo({ bits: 32, signed }, Number(exact))
      : Number(exact & 0xffffffffn);
  });
}

function byteDifferences(b: Builder): void {
  const leftSigned = b.choice({ U8: false, S8: true }) ?? true;
  const rightSigned = b.choice({ U8: false, S8: true }) ?? leftSigned;
  const sums = b.flag('ACC');
  b.compute(b.target(), [b.word(), b.word(), b.word()], (x, y, start) => {
    let result = sums ? start : 0;
    for (let shift = 0; shift < 32; shift += 8) {
      const size = Math.abs(extend(x >> shift, 8, leftSigned) - extend(y >> shift, 8, rightSigned));
      result += sums ? size : (size & 0xff) << shift;
    }
    return result | 0;
  });
}

const difference = scalar(() => (x, y) => Math.abs(x - y), false);

export const VIDEO: SemanticsTable = {
  VADD: scalar((b) => {
    const one = Number(b.flag('PO'));
    return (x, y) => x + y + one;
  }),
  VABSDIFF: (b) => (b.features.sumOfDifferences ? sumOfDifference(b) : difference(b)),
  VABSDIFF4: byteDifferences,
  VMNMX: scalar((b) => b.choice({ MX: Math.max, MN: Math.min }) ?? Math.min),
  VSET: scalar(comparisonOf, false),
  VSETP: setPredicates((b) => {
    const holds = comparisonOf(b);
    const { rows, values } = sourcesOf(b);
    return b.derive(rows, (x, y) => holds(values[0](x), values[1](y)));
  }),
  VSHL: scalar(shifting(1)),
  VSHR: scalar(shifting(-1)),
  VMAD: multiplyAdd,
};
