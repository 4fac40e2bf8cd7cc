/**
 * Tensor-core products, and the instructions that move their 8x8 tiles.
 *
 * A warp holds a matrix as tiles of 8 rows. Each group of four lanes has one row of a tile, and
 * each lane a quarter of that row: one register of it, or two where the elements are doubles or
 * the sums of a product. Tiles go down the matrix first, and then across.
 */
import { matrixShapeOf } from '../../target/traits.js';
import { extend, lowMask, packHalves, singleBits, singleOf } from '../numeric/bits.js';
import { FLOAT8_FORMATS, float8ToNumber } from '../numeric/float8.js';
import { fmaDouble } from '../numeric/fma.js';
import { halfToNumber, numberToHalf } from '../numeric/half.js';
import { BFLOAT, HALF, type FloatLayout } from '../numeric/rounding.js';
import { LANES, type Row } from '../rows.js';
import { accessStep, addressOf } from './addressing.js';
import type { Builder, SemanticsTable } from './builder.js';
import { INTEGER_TYPES, saturateTo } from './convert.js';
import { readDouble, writeDouble } from './float-operands.js';
import { quadProduct } from './quad-product.js';
import { laneByLane } from './widths.js';

const TILE_ROWS = 8;
const ROW_LANES = 4;

/** How a lane's registers hold its elements, which are numbered from 0. */
interface Element {
  readonly bits: number;
  read(rows: Int32Array, registers: readonly Row[], lane: number, n: number): number;
  write(rows: Int32Array, registers: readonly Row[], lane: number, n: number, value: number): void;
}

function packed(
  bits: number,
  decode: (bits: number) => number,
  encode?: (value: number) => number,
): Element {
  const perWord = 32 / bits;
  const mask = lowMask(bits);
  return {
    bits,
    read: (rows, registers, lane, n) => {
      return decode(rows[registers[Math.floor(n / perWord)] + lane] >> (bits * (n % perWord)));
    },
    write: (rows, registers, lane, n, value) => {
      const [at, shift] = [registers[Math.floor(n / perWord)] + lane, bits * (n % perWord)];
      rows[at] = (rows[at] & ~(mask << shift)) | (((encode?.(value) ?? value) & mask) << shift);
    },
  };
}

const halfElement = (format: FloatLayout): Element => {
  return packed(
    16,
    (bits) => halfToNumber(bits, format),
    (value) => numberToHalf(value, format),
  );
};
const integerElement = (bits: number, signed: boolean): Element => {
  return packed(bits, (word) => extend(word, bits, signed));
};

const SINGLES = packed(32, singleOf, singleBits);
/** A single with the low 13 bits of its significand dropped. */
const TENSOR_FLOATS = packed(32, (bits) => singleOf(bits & (-1 << 13)));
const DOUBLES: Element = {
  bits: 64,
  read: (rows, words, lane, n) => readDouble(rows, [words[2 * n], words[2 * n + 1]], lane),
  write: (rows, words, lane, n, value) =>
    writeDouble(rows, [words[2 * n], words[2 * n + 1]], lane, value),
};

const FLOAT_SUMS = { F32: SINGLES, F16: halfElement(HALF) };

/** Calls `visit` with each element's lane, its number there, and its place in a row-major matrix. */
function eachElement(
  [height, width]: readonly number[],
  perLane: number,
  visit: (lane: number, n: number, place: number) => void,
): void {
  const tilesDown = height / TILE_ROWS;
  for (let n = 0; n < (height * width) / LANES; n++) {
    const tile = Math.floor(n / perLane);
    const [top, left] = [
      (tile % tilesDown) * TILE_ROWS,
      Math.floor(tile / tilesDown) * ROW_LANES * perLane,
    ];
    for (let lane = 0; lane < LANES; lane++) {
      const column = left + (lane % ROW_LANES) * perLane + (n % perLane);
      visit(lane, n, (top + Math.floor(lane / ROW_LANES)) * width + column);
    }
  }
}

/** Takes an operand, and gives a function that gathers it from the warp. */
function matrixSource(
  b: Builder,
  shape: number[],
  element: Element,
  perLane: number,
): (rows: Int32Array) => Float64Array {
  const operand = b.take();
  b.suffix(operand, { ROW: true, COL: true });
  const sign = b.isNegated(operand) ? -1 : 1;
  const values = new Float64Array(shape[0] * shape[1]);
  const registers = b.wordsOf(operand, Math.ceil((values.length * element.bits) / LANES / 32));
  return (rows) => {
    eachElement(
      shape,
      perLane,
      (lane, n, place) => (values[place] = sign * element.read(rows, registers, lane, n)),
    );
    return values;
  };
}

function shapeOf(b: Builder): { m: number; k: number } {
  for (const modifier of b.operation.modifiers) {
    const shape = matrixShapeOf({ ...b.operation, modifiers: [modifier] });
    if (shape && b.flag(modifier)) return shape;
  }
  throw b.refusal();
}

function product(
  b: Builder,
  factors: readonly Element[],
  sums: Element,
  finish = (sum: number) => sum,
): void {
  const { m, k } = shapeOf(b);
  const targets = b.targets((m * TILE_ROWS * sums.bits) / LANES / 32);
  const perLane = Math.max(1, 32 / factors[0].bits);
  // The second factor is held transposed, so both have k columns.
  const readLeft = matrixSource(b, [m, k], factors[0], perLane);
  const readRight = matrixSource(b, [TILE_ROWS, k], factors[1], perLane);
  const readSums = matrixSource(b, [m, TILE_ROWS], sums, 2);
  // Where this uniform predicate is false, the sums start from zero.
  const continues = b.optionalPredicate(true);
  b.step(({ rows }) => {
    const [left, right, start] = [readLeft(rows), readRight(rows), readSums(rows)];
    if (rows[continues] === 0) start.fill(0);
    eachElement([m, TILE_ROWS], 2, (lane, n, place) => {
      const [x, y] = [Math.floor(place / TILE_ROWS) * k, (place % TILE_ROWS) * k];
      let sum = start[place];
      for (let depth = 0; depth < k; depth++) {
        const [p, q] = [left[x + depth], right[y + depth]];
        sum = sums === DOUBLES ? fmaDouble(p, q, sum) : sum + p * q;
      }
      sums.write(rows, targets, lane, n, finish(sum));
    });
  });
}

function floatProduct(b: Builder): void {
  if (b.flag('884')) return quadProduct(b);
  const sums = b.requiredChoice(FLOAT_SUMS);
  const factor = b.choice({ BF16: halfElement(BFLOAT), TF32: TENSOR_FLOATS }) ?? halfElement(HALF);
  product(b, [factor, factor], sums);
}

function float8Product(b: Builder): void {
  const sums = b.requiredChoice(FLOAT_SUMS);
  const formats = [b.requiredChoice(FLOAT8_FORMATS), b.requiredChoice(FLOAT8_FORMATS)];
  const factors = formats.map((format) => packed(8, (bits) => float8ToNumber(bits, format)));
  product(b, factors, sums);
}

function integerProduct(b: Builder): void {
  const types = {
    S8: integerElement(8, true),
    U8: integerElement(8, false),
    S4: integerElement(4, true),
    U4: integerElement(4, false),
  };
  const factors = [b.requiredChoice(types), b.requiredChoice(types)];
  const limit = b.flag('SAT') ? (sum: number) => saturateTo(INTEGER_TYPES.S32, sum) : undefined;
  product(b, factors, integerElement(32, true), limit);
}

/** Of a tile of 16-bit elements. */
function transposed(b: Builder, tile: Row): Row {
  const result = b.scratch();
  b.eachLane((rows, lane) => {
    const [row, quarter] = [Math.floor(lane / ROW_LANES), lane % ROW_LANES];
    const from = tile + 2 * quarter * ROW_LANES + (row >> 1);
    const shift = 16 * (row & 1);
    rows[result + lane] = packHalves(rows[from] >> shift, rows[from + ROW_LANES] >> shift);
  });
  return result;
}

function tileForm(b: Builder): { count: number; orient: (tile: Row) => Row } {
  if (!b.flag('16')) throw b.refusal();
  const transposes = b.requiredChoice({ M88: false, MT88: true });
  return {
    count: b.choice({ 2: 2, 4: 4 }) ?? 1,
    orient: (tile) => (transposes ? transposed(b, tile) : tile),
  };
}

/** Each of the first 8, 16 or 32 lanes gives the shared address of one row of one tile. */
function moveTiles(b: Builder, kind: 'load' | 'store', tiles: readonly Row[]): void {
  const shape = { space: 'shared', kind, bytes: 4 * ROW_LANES } as const;
  const move = laneByLane((view, offset, rows, lane) => {
    const first = tiles[Math.floor(lane / TILE_ROWS)] + (lane % TILE_ROWS) * ROW_LANES;
    for (let n = 0; n < ROW_LANES; n++) {
      if (kind === 'load') rows[first + n] = view.getInt32(offset + 4 * n, true);
      else view.setInt32(offset + 4 * n, rows[first + n], true);
    }
  });
  const step = accessStep(b, shape, addressOf(b, false), move);
  b.step((warp) => step(warp, lowMask(tiles.length * TILE_ROWS)));
}

function loadTiles(b: Builder): void {
  const { count, orient } = tileForm(b);
  const targets = b.targets(count);
  const tiles = targets.map(() => b.scratch());
  moveTiles(b, 'load', tiles);
  targets.forEach((target, n) => b.copy(target, orient(tiles[n])));
}

function storeTiles(b: Builder): void {
  const { count, orient } = tileForm(b);
  b.lastFirst();
  moveTiles(b, 'store', b.words(count).map(orient));
}

export const MATRIX: SemanticsTable = {
  HMMA: floatProduct,
  QMMA: float8Product,
  IMMA: integerProduct,
  DMMA: (b) => product(b, [DOUBLES, DOUBLES], DOUBLES),
  LDSM: loadTiles,
  STSM: storeTiles,
  MOVM: (b) => {
    const { orient } = tileForm(b);
    b.copy(b.target(), orient(b.word()));
  },
};
