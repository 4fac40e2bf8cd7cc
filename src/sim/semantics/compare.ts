/** Comparisons, selections, and the logic of predicates. */
import { singleBits, singleOf, valueOf } from '../numeric/bits.js';
import { FLAGS_ROW, SINK_ROW, type Row } from '../rows.js';
import { LOGIC, lookUpBits } from './bitwise.js';
import type { Builder, LaneFunction, Semantics, SemanticsTable } from './builder.js';
import { CARRY, conditionRow, integerTarget, ZERO } from './flags.js';
import { double, readDouble, single } from './float-operands.js';
import { extremeOf } from './float.js';
import { isSigned, orderOfPairs, PAIR_TYPES } from './integer.js';

// A comparison is the set of outcomes for which it is true.
const LESS = 1;
const EQUAL = 2;
const GREATER = 4;
const UNORDERED = 8;

const COMPARISONS: Record<string, number> = Object.fromEntries(
  'F LT EQ LE GT NE GE NUM NAN LTU EQU LEU GTU NEU GEU T'
    .split(' ')
    .map((name, set) => [name, set]),
);

function outcomeOf(x: number, y: number): number {
  if (x === y) return EQUAL;
  if (x < y) return LESS;
  return x > y ? GREATER : UNORDERED;
}

/** Takes the modifier that names a comparison. nvdisasm does not write FCMP's `.GT`. */
export function comparisonOf(b: Builder, unwritten?: number): (x: number, y: number) => number {
  const outcomes = b.choice(COMPARISONS) ?? unwritten ?? b.requiredChoice(COMPARISONS);
  return (x, y) => ((outcomes & outcomeOf(x, y)) === 0 ? 0 : 1);
}

/** Reads the sources of a test, and gives a predicate row with its result. */
type Test = (b: Builder) => Row;

/** In the upper word of a wide comparison, the words below decide a tie. */
function integerTest(b: Builder): Row {
  const [holds, signedPairs] = [comparisonOf(b), b.choice(PAIR_TYPES)];
  if (signedPairs !== undefined) {
    const order = orderOfPairs(b, b.words(2), b.words(2), signedPairs);
    return b.derive([order], (sign) => holds(sign, 0));
  }
  const [signed, x, y] = [isSigned(b), b.word(), b.word()];
  const direct = (p: number, q: number): number => holds(valueOf(p, signed), valueOf(q, signed));
  if (b.flag('X')) {
    return b.derive([x, y, FLAGS_ROW], (p, q, flags) => {
      if (p !== q) return direct(p, q);
      return flags & CARRY ? holds(flags & ZERO ? 0 : 1, 0) : holds(0, 1);
    });
  }
  if (!b.flag('EX')) return b.derive([x, y], direct);
  b.lastFirst();
  return b.derive([x, y, b.predicate()], (p, q, below) => (p === q ? below : direct(p, q)));
}

function singleTest(b: Builder): Row {
  const [holds, flushes] = [comparisonOf(b), b.flag('FTZ')];
  return b.derive([single(b, flushes), single(b, flushes)], (p, q) =>
    holds(singleOf(p), singleOf(q)),
  );
}

function testDoubles(b: Builder, ...tests: ((x: number, y: number) => number)[]): Row[] {
  const [x, y] = [double(b), double(b)];
  return tests.map((test) => {
    const row = b.scratch();
    b.eachLane((rows, n) => (rows[row + n] = test(readDouble(rows, x, n), readDouble(rows, y, n))));
    return row;
  });
}

function doubleTest(b: Builder): Row {
  return testDoubles(b, comparisonOf(b))[0];
}

function predicateTest(b: Builder): Row {
  return b.derive([b.predicate(), b.predicate()], b.requiredChoice(LOGIC));
}

function flagsTest(b: Builder): Row {
  if (b.name() !== 'CC') throw b.refusal();
  return conditionRow(b);
}

/** Combines each result with the instruction's last predicate, and stores them. */
export function storeCombined(b: Builder, targets: readonly Row[], results: readonly Row[]): void {
  const combine = b.choice(LOGIC) ?? LOGIC.AND;
  const other = b.optionalPredicate(true);
  const [[first, second], [x, y]] = [targets, results];
  if (second === SINK_ROW) return b.compute(first, [x, other], combine);
  b.eachLane((rows, n) => {
    const also = rows[other + n];
    rows[first + n] = combine(rows[x + n], also);
    rows[second + n] = combine(rows[y + n], also);
  });
}

/** The second destination gets the opposite of the test. */
export function setPredicates(test: Test): Semantics {
  return (b) => {
    const targets = [b.target(), b.predicateTarget()];
    const result = test(b);
    const opposite = targets[1] === SINK_ROW ? result : b.derive([result], (p) => p ^ 1);
    storeCombined(b, targets, [result, opposite]);
  };
}

/** True is all ones, or 1.0 with `.BF`. */
function setRegister(test: Test): Semantics {
  return (b) => {
    const truth = b.flag('BF') ? singleBits(1) : -1;
    const [target, result] = [integerTarget(b), test(b)];
    const combine = b.choice(LOGIC) ?? LOGIC.AND;
    b.compute(target, [result, b.optionalPredicate(true)], (p, q) => (combine(p, q) ? truth : 0));
  };
}

/** `.MIN` and `.MAX` say whether to select the first source, and then whether both are NaNs. */
function doubleSetPredicates(b: Builder): void {
  const least = b.choice({ MIN: true, MAX: false });
  if (least === undefined) return setPredicates(doubleTest)(b);
  const targets = [b.target(), b.target()];
  const results = testDoubles(
    b,
    (x, y) => Number(!Number.isNaN(x) && Object.is(extremeOf(x, y, least), x)),
    (x, y) => Number(Number.isNaN(x) && Number.isNaN(y)),
  );
  storeCombined(b, targets, results);
}

function predicateOrSign(b: Builder): Row {
  if (b.nextIsPredicate()) return b.predicate();
  const operand = b.take();
  if (!b.hasSuffix(operand, 'SIGN')) throw b.refusal();
  return b.derive([b.word(operand)], (word) => word >>> 31);
}

function predicateLogic(b: Builder): void {
  b.accept(['LUT']);
  const [first, second] = [b.target(), b.target()];
  const [x, y, z] = [predicateOrSign(b), predicateOrSign(b), predicateOrSign(b)];
  const [firstTable, secondTable] = [b.immediate(), b.immediate()];
  b.eachLane((rows, n) => {
    const other = lookUpBits(secondTable, rows[x + n], rows[y + n], rows[z + n]);
    rows[first + n] = lookUpBits(firstTable, rows[x + n], rows[y + n], rows[z + n]) & 1;
    rows[second + n] = other & 1;
  });
}

const select: LaneFunction = (x, y, first) => (first ? x : y);

function selectWords(b: Builder): void {
  const count = b.flag('64') ? 2 : 1;
  const [targets, x, y, first] = [b.targets(count), b.words(count), b.words(count), b.predicate()];
  targets.forEach((target, n) => b.compute(target, [x[n], y[n], first], select));
}

export const COMPARE: SemanticsTable = {
  ISETP: setPredicates(integerTest),
  FSETP: setPredicates(singleTest),
  DSETP: doubleSetPredicates,
  PSETP: setPredicates(predicateTest),
  CSETP: setPredicates(flagsTest),
  ISET: setRegister(integerTest),
  FSET: setRegister(singleTest),
  DSET: setRegister(doubleTest),
  PSET: setRegister(predicateTest),
  CSET: setRegister(flagsTest),
  PLOP3: predicateLogic,
  SEL: selectWords,
  FSEL: (b) => {
    const flushes = b.flag('FTZ');
    b.compute(b.target(), [single(b, flushes), single(b, flushes), b.predicate()], select);
  },
  // These two select by comparing their third source with zero.
  ICMP: (b) => {
    const [holds, signed] = [comparisonOf(b), isSigned(b)];
    b.compute(b.target(), [b.word(), b.word(), b.word()], (x, y, z) => {
      return holds(valueOf(z, signed), 0) ? x : y;
    });
  },
  FCMP: (b) => {
    const [holds, flushes] = [comparisonOf(b, GREATER), b.flag('FTZ')];
    b.compute(b.target(), [single(b, false), single(b, false), single(b, flushes)], (x, y, z) => {
      return holds(singleOf(z), 0) ? x : y;
    });
  },
};
