/** Sums and extremes that work on a whole word, or on each of its halves or bytes. */
import { extend, lowMask, valueOf } from '../numeric/bits.js';
import { SINK_ROW, type Row } from '../rows.js';
import { addTerms, sumTarget, term } from './adder.js';
import type { Builder, LaneFunction, SemanticsTable } from './builder.js';
import { INTEGER_TYPES, saturateTo, type IntegerType } from './convert.js';
import { signedRow } from './integer.js';

const { S8, U8, S16, U16, S32, U32 } = INTEGER_TYPES;
const PART_TYPES = { S8x4: S8, U8x4: U8, S16x2: S16, U16x2: U16, '16x2': U16, S32, U32, 32: U32 };

function partOf({ bits, signed }: IntegerType, word: number, shift = 0): number {
  return valueOf(extend(word >>> shift, bits, signed), signed);
}

/** Applies a function to each part of its first three words. It gets the fourth whole. */
function byParts(type: IntegerType, apply: LaneFunction): LaneFunction {
  return (x, y, z, whole) => {
    let word = 0;
    for (let at = 0; at < 32; at += type.bits) {
      const part = apply(partOf(type, x, at), partOf(type, y, at), partOf(type, z, at), whole);
      word |= (part & lowMask(type.bits)) << at;
    }
    return word;
  };
}

function addParts(b: Builder): void {
  const [type, saturates] = [b.choice(PART_TYPES) ?? U32, b.flag('ISAT')];
  if (type.bits === 32 && !saturates) return addTerms(b, sumTarget(b), [term(b), term(b)]);
  const [target, left, right] = [b.target(), term(b), term(b)];
  const [p, q] = [left, right].map(({ negated }) => (negated ? -1 : 1));
  const sum: LaneFunction = (x, y) => (saturates ? saturateTo(type, p * x + q * y) : p * x + q * y);
  b.compute(target, [left.row, right.row], byParts(type, sum));
}

/** Tells, for the low halves and then for the high ones, whether the first source wins or ties. */
function winners(b: Builder, type: IntegerType, sources: readonly Row[], least: Row): Row[] {
  if (type.bits !== 16) throw b.refusal();
  return [0, 16].map((shift) =>
    b.derive([least, ...sources], (wantsLeast, x, y) => {
      const difference = partOf(type, x, shift) - partOf(type, y, shift);
      return Number(wantsLeast ? difference <= 0 : difference >= 0);
    }),
  );
}

type Pick = (x: number, y: number) => number;

/** With three sources, `first` combines the first two. */
function extremeOfParts(b: Builder, first?: (x: number, y: number, pick: Pick) => number): void {
  const type = b.choice(PART_TYPES) ?? S32;
  const floor = b.flag('RELU') ? 0 : -Infinity;
  const [target, ...verdicts] = [b.target(), b.predicateTarget(), b.predicateTarget()];
  const [x, y, z] = Array.from({ length: first ? 3 : 2 }, () => signedRow(b, term(b)));
  const least = b.predicate();
  const tellsWinners = verdicts.some((row) => row !== SINK_ROW);
  if (tellsWinners && first) throw b.refusal();
  const won = tellsWinners ? winners(b, type, [x, y], least) : [];
  const extreme: LaneFunction = (p, q, r, wantsLeast) => {
    const pick = wantsLeast ? Math.min : Math.max;
    return Math.max(first ? pick(partOf(type, first(p, q, pick)), r) : pick(p, q), floor);
  };
  b.compute(target, [x, y, z, least], byParts(type, extreme));
  won.forEach((row, half) => b.copy(verdicts[half], row));
}

export const PACKED_INTEGER: SemanticsTable = {
  VIADD: addParts,
  VIMNMX: (b) => extremeOfParts(b),
  VIMNMX3: (b) => extremeOfParts(b, (x, y, pick) => pick(x, y)),
  VIADDMNMX: (b) => extremeOfParts(b, (x, y) => x + y),
};
