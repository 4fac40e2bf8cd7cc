/**
 * The rows of a block's warps live in WebAssembly memory, so that FFMA, which is nearly all of an
 * SGEMM, can use the host's vector unit.
 *
 * A product of singles is exact in a double, and the sum rounds once there. Rounding that again to
 * a single can go wrong only on a midpoint, and among the denormals, whose midpoints lie elsewhere.
 * The routine leaves such lanes alone, and NaNs too, for its caller to do with more care.
 */
import assemble from 'watr/compile';
import { EXTRA_BITS, HALFWAY } from './numeric/fma.js';
import { LANES, type Row } from './rows.js';

/** Works on the warp whose rows start at byte `base`. Gives those of `lanes` that it has left. */
export type VectorFma = (
  base: number,
  target: Row,
  a: Row,
  b: Row,
  c: Row,
  lanes: number,
) => number;

const PAGE_BYTES = 0x10000;
const VECTOR_LANES = 4;

const splat = (word: number): string => `(v128.const i32x4 ${word} ${word} ${word} ${word})`;

/** Picks four words from the eight of two vectors. */
function shuffle(words: readonly number[], first: string, second: string): string {
  const bytes = words.flatMap((word) => [0, 1, 2, 3].map((byte) => 4 * word + byte));
  return `(i8x16.shuffle ${bytes.join(' ')} ${first} ${second})`;
}

function sumOfTwoLanes(lane: number): string {
  const [a, b, c] = ['$a', '$b', '$c'].map((row) => {
    return `(f64x2.promote_low_f32x4 (v128.load64_zero offset=${4 * lane} (local.get ${row})))`;
  });
  return `(f64x2.add (f64x2.mul ${a} ${b}) ${c})`;
}

function fourLanes(lane: number): string {
  const sums = ['(local.get $first)', '(local.get $second)'] as const;
  const [lowWords, highWords] = [shuffle([0, 2, 4, 6], ...sums), shuffle([1, 3, 5, 7], ...sums)];
  const [first, second] = sums.map((sum) => `(f32x4.demote_f64x2_zero ${sum})`);
  const laneBits = `(v128.const i32x4 ${[1, 2, 4, 8].map((bit) => bit << lane).join(' ')})`;
  const isMidpoint = `(i32x4.eq (v128.and ${lowWords} ${splat(EXTRA_BITS)}) ${splat(HALFWAY)})`;
  const isNormal = `(f32x4.gt (f32x4.abs (local.get $result)) ${splat(0x00800000)})`;
  const isZero = `(i32x4.eq (i32x4.shl ${highWords} (i32.const 1)) ${splat(0)})`;
  const isWanted = `(i32x4.eq (v128.and (local.get $wanted) ${laneBits}) ${laneBits})`;
  const place = `offset=${4 * lane} (local.get $target)`;
  return `
    (local.set $first ${sumOfTwoLanes(lane)})
    (local.set $second ${sumOfTwoLanes(lane + 2)})
    (local.set $result ${shuffle([0, 1, 4, 5], first, second)})
    (local.set $done (v128.and ${isWanted} (v128.andnot (v128.or ${isNormal} ${isZero}) ${isMidpoint})))
    (v128.store ${place} (v128.bitselect (local.get $result) (v128.load ${place}) (local.get $done)))
    (local.set $lanes
      (i32.xor (local.get $lanes) (i32.shl (i32x4.bitmask (local.get $done)) (i32.const ${lane}))))`;
}

function moduleText(): string {
  const toAddress = (row: string): string => {
    return `(local.set ${row} (i32.add (local.get $base) (i32.shl (local.get ${row}) (i32.const 2))))`;
  };
  const groups = Array.from({ length: LANES / VECTOR_LANES }, (_, n) =>
    fourLanes(n * VECTOR_LANES),
  );
  return `
    (import "block" "memory" (memory 1))
    (func (export "fma")
      (param $base i32) (param $target i32) (param $a i32) (param $b i32) (param $c i32)
      (param $lanes i32) (result i32)
      (local $first v128) (local $second v128) (local $result v128) (local $done v128)
      (local $wanted v128)
      ${['$target', '$a', '$b', '$c'].map(toAddress).join('\n')}
      (local.set $wanted (i32x4.splat (local.get $lanes)))
      ${groups.join('\n')}
      (local.get $lanes))`;
}

let compiled: object | undefined;

export interface RowMemory {
  /** One array for each warp. */
  readonly arrays: readonly Int32Array[];
  readonly fma: VectorFma;
}

export function createRowMemory(warps: number, words: number): RowMemory {
  compiled ??= new WebAssembly.Module(assemble(moduleText()));
  const memory = new WebAssembly.Memory({ initial: Math.ceil((4 * warps * words) / PAGE_BYTES) });
  const { fma } = new WebAssembly.Instance<{ fma: VectorFma }>(compiled, { block: { memory } })
    .exports;
  const arrays = Array.from(
    { length: warps },
    (_, n) => new Int32Array(memory.buffer, 4 * words * n, words),
  );
  return { arrays, fma };
}
