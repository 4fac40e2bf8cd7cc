/**
 * Volta's tensor-core product, `HMMA.884`, with the layouts of PTX's `mma.m8n8k4`.
 *
 * A warp makes four separate products of 8x4 by 4x8, each in a pair of quads: four lanes, and the
 * four that lie 16 above them. One instruction is a step, which gives two registers of the result.
 */
import { packHalves, singleBits, singleOf } from '../numeric/bits.js';
import { halfToNumber, numberToHalf } from '../numeric/half.js';
import type { Row } from '../rows.js';
import type { Builder } from './builder.js';

const QUAD = 4;
const UPPER_QUAD = 16;
const DEPTH = 4;
const STEPS = { STEP0: 0, STEP1: 1, STEP2: 2, STEP3: 3 };

/** An element of the matrix that this lane's pair of quads holds. */
type QuadMatrix = (rows: Int32Array, lane: number, line: number, along: number) => number;

/** A lane's number in its pair of quads, from 0 to 7. */
function memberOf(lane: number): number {
  return (lane % QUAD) + (lane & UPPER_QUAD ? QUAD : 0);
}

function laneOf(member: number, beside: number): number {
  const first = (beside % UPPER_QUAD) - (beside % QUAD);
  return first + (member % QUAD) + (member & QUAD ? UPPER_QUAD : 0);
}

function halfAt(rows: Int32Array, pair: readonly Row[], lane: number, n: number): number {
  return halfToNumber(rows[pair[n >> 1] + lane] >>> (16 * (n & 1)));
}

/** Indexed by a row of A or a column of B, then by k. With the `whole` suffix, a lane has one such line. */
function factor(b: Builder, whole: string, across: string): QuadMatrix {
  const operand = b.take();
  const holdsLine = b.suffix(operand, { [whole]: true, [across]: false });
  if (holdsLine === undefined) throw b.refusal();
  const sign = b.isNegated(operand) ? -1 : 1;
  const pair = b.wordsOf(operand, 2);
  return (rows, lane, line, k) => {
    const [member, n] = holdsLine ? [line, k] : [(line & QUAD) + k, line % QUAD];
    return sign * halfAt(rows, pair, laneOf(member, lane), n);
  };
}

/** Halves lie a row to a lane. A lane's two singles are those that it is about to replace. */
function addend(b: Builder, isSingle: boolean): QuadMatrix {
  const pair = b.words(2);
  if (isSingle) return (rows, lane, _, column) => singleOf(rows[pair[column & 1] + lane]);
  return (rows, lane, row, column) => halfAt(rows, pair, laneOf(row, lane), column % QUAD);
}

export function quadProduct(b: Builder): void {
  const [givesSingles, addsSingles] = [0, 1].map(() => b.requiredChoice({ F32: true, F16: false }));
  if (addsSingles && !givesSingles) throw b.refusal();
  const [step, targets] = [b.requiredChoice(STEPS), b.targets(2)];
  const [left, right] = [factor(b, 'ROW', 'COL'), factor(b, 'COL', 'ROW')];
  const start = addend(b, addsSingles);

  function sumAt(rows: Int32Array, lane: number, row: number, column: number): number {
    let sum = start(rows, lane, row, column);
    for (let k = 0; k < DEPTH; k++) sum += left(rows, lane, row, k) * right(rows, lane, column, k);
    return sum;
  }
  function resultWord(rows: Int32Array, lane: number, word: number): number {
    const [member, n] = [memberOf(lane), 2 * step + word];
    if (givesSingles) {
      // The lane's number and the register's exchange their middle bits.
      return singleBits(sumAt(rows, lane, (member & ~2) | (n & 2), (n & ~2) | (member & 2)));
    }
    const [low, high] = [2 * n, 2 * n + 1].map((column) => sumAt(rows, lane, member, column));
    return packHalves(numberToHalf(low), numberToHalf(high));
  }

  const results = targets.map(() => b.scratch());
  b.eachLane((rows, lane) => {
    results.forEach((row, word) => (rows[row + lane] = resultWord(rows, lane, word)));
  });
  targets.forEach((target, word) => b.copy(target, results[word]));
}
