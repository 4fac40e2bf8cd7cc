/** Our CUDA C test programs: where each is, how it is launched, and on what. */
import { fileURLToPath } from 'node:url';
import { scalarArgument, type Dim3, type KernelArgument } from '../../src/device/launch.js';
import { archNumber } from '../../src/isa/arch.js';
import type { Inputs } from './inputs.js';

/** A buffer's type says how its elements are compared. */
export type ProgramBuffer = Int32Array | Float32Array | Float64Array;

export interface TestProgram {
  /** The kernel's name. */
  readonly name: string;
  /** The path of the CUDA C file that holds it. */
  readonly source: string;
  readonly grid: Dim3;
  readonly block: Dim3;
  readonly sharedBytes?: number;
  /** The number of the first chip that can run it. */
  readonly oldestChip?: number;
  /** Units in the last place by which a float may differ, where IEEE 754 does not define it. */
  readonly ulps?: number;
  readonly arguments: (inputs: Inputs) => (ProgramBuffer | KernelArgument)[];
}

type Arguments = TestProgram['arguments'];
type Entry = Omit<TestProgram, 'source'>;

const i32 = (value: number): KernelArgument => scalarArgument('i32', value);
const f32 = (value: number): KernelArgument => scalarArgument('f32', value);
const ints = (count: number): Int32Array => new Int32Array(count);
const floats = (count: number): Float32Array => new Float32Array(count);
const doubles = (count: number): Float64Array => new Float64Array(count);

function inFile(file: string, entries: Entry[], oldestChip?: number): TestProgram[] {
  const source = fileURLToPath(new URL(file, import.meta.url));
  return entries.map((entry) => ({ source, oldestChip, ...entry }));
}

const THREADS = 128;

/** A program of 128 threads in two blocks, unless `rest` says otherwise. */
function program(name: string, make: Arguments, rest: Partial<Entry> = {}): Entry {
  return { name, grid: [2, 1, 1], block: [THREADS / 2, 1, 1], arguments: make, ...rest };
}

function rung(name: string, [m, n, k]: Dim3, grid: Dim3, block: Dim3): Entry {
  const make: Arguments = (inputs) => {
    const [a, b, c] = [m * k, k * n, m * n].map((count) => inputs.floats(count));
    return [i32(m), i32(n), i32(k), f32(1.5), a, b, f32(-0.75), c];
  };
  return { name, grid, block, arguments: make };
}

/** The SGEMM ladder, lowest rung first. */
export const LADDER = inFile('ladder.cu', [
  rung('sgemm_naive', [40, 32, 37], [2, 1, 1], [32, 32, 1]),
  rung('sgemm_coalesced', [40, 32, 37], [2, 1, 1], [1024, 1, 1]),
  rung('sgemm_shared', [32, 64, 64], [1, 2, 1], [1024, 1, 1]),
  rung('sgemm_tiled_1d', [64, 128, 16], [2, 1, 1], [512, 1, 1]),
  rung('sgemm_tiled_2d', [128, 128, 16], [1, 1, 1], [256, 1, 1]),
  rung('sgemm_vectorised', [128, 256, 16], [2, 1, 1], [256, 1, 1]),
  rung('sgemm_tuned', [128, 128, 32], [1, 1, 1], [256, 1, 1]),
  rung('sgemm_warp_tiled', [256, 128, 16], [1, 2, 1], [256, 1, 1]),
]);

const OPERANDS = 3 * THREADS;
const RESULTS = 44 * THREADS;

const onWords: Arguments = (inputs) => [inputs.awkwardWords(OPERANDS), ints(RESULTS)];
const onLongs: Arguments = (inputs) => [inputs.awkwardWords(2 * OPERANDS), ints(2 * RESULTS)];
const onFloats: Arguments = (inputs) => [inputs.awkwardFloats(OPERANDS), floats(RESULTS)];
const onDoubles: Arguments = (inputs) => [inputs.awkwardDoubles(OPERANDS), doubles(RESULTS)];
const onHalves: Arguments = (inputs) => [inputs.awkwardFloats(OPERANDS, 15), floats(RESULTS)];
const onRandom: Arguments = (inputs) => [inputs.words(12 * THREADS), ints(12 * THREADS)];

const ARITHMETIC = inFile('arithmetic.cu', [
  program('integer_32', onWords),
  program('integer_64', onLongs),
  program('division', onLongs),
  program('bit_tricks', onWords),
  program('single_precision', onFloats),
  program('double_precision', onDoubles),
  program('single_rounding', onFloats),
  program('double_rounding', onDoubles),
  program('integer_to_float', (inputs) => [inputs.awkwardWords(2 * OPERANDS), doubles(RESULTS)]),
  program('float_to_integer', (inputs) => [inputs.awkwardDoubles(OPERANDS, 64), ints(2 * RESULTS)]),
  program('single_functions', onFloats, { ulps: 4 }),
  program('double_functions', onDoubles, { ulps: 3 }),
  program('fast_functions', (inputs) => [inputs.floats(OPERANDS), floats(RESULTS)], { ulps: 8 }),
]);

const structs: Arguments = (inputs) => [
  { kind: 'value', bytes: Uint8Array.of(100) },
  { kind: 'value', bytes: new Uint8Array(inputs.words(8).buffer) },
  ints(2 * THREADS),
];
const narrowAndWide: Arguments = (inputs) => [
  ...[1, 1, 5].map((words) => inputs.words(words * THREADS)),
  ...[1, 1, 4].map((words) => ints(words * THREADS)),
];
const atomics: Arguments = (inputs) => [
  inputs.words(THREADS),
  inputs.words(12),
  ints(6),
  floats(1),
];
const ONE_BLOCK = { grid: [1, 1, 1] } as const;

const ALGORITHMS = inFile('algorithms.cu', [
  program('saxpy', (inputs) => [i32(1000), f32(0.3), inputs.floats(1000), inputs.floats(1000)]),
  program('collatz', onRandom),
  program('nested_loops', onRandom),
  program('mandelbrot', () => [i32(30), i32(14), ints(105)], {
    grid: [2, 2, 1],
    block: [16, 8, 1],
  }),
  program('interpreter', onRandom),
  program('recursion', onRandom),
  program('function_pointers', onRandom),
  program('local_sort', onRandom),
  program('constant_stencil', (inputs) => [i32(120), inputs.floats(120), floats(120)]),
  program('device_variables', () => [ints(64)], ONE_BLOCK),
  program('struct_by_value', structs),
  program('narrow_and_wide', narrowAndWide),
  program('generic_pointers', onRandom),
  program('transpose', (inputs) => [i32(20), i32(40), inputs.floats(800), floats(800)], {
    grid: [3, 2, 1],
    block: [16, 16, 1],
  }),
  program('coordinates', () => [ints(12 * 45)], { grid: [2, 3, 2], block: [5, 3, 3] }),
  program('tree_reduction', (inputs) => [inputs.doubles(THREADS), doubles(2)], {
    sharedBytes: 512,
  }),
  program('bitonic_sort', (inputs) => [inputs.words(256)], { block: [128, 1, 1] }),
  program('shuffles', onRandom),
  program('votes', onRandom),
  program('histogram', (inputs) => [i32(999), inputs.words(250), ints(64)]),
  program('global_atomics', atomics),
  program('shared_atomics', atomics, ONE_BLOCK),
  program('last_block', (inputs) => [inputs.words(5), ints(5), ints(1), ints(1)], {
    grid: [5, 1, 1],
  }),
]);

const HALF = inFile(
  'half.cu',
  [
    program('half_scalars', onHalves),
    program('half_pairs', onHalves),
    program('dot_products', onWords),
    program('packed_integers', onWords),
    program('double_atomics', (inputs) => [inputs.words(THREADS), doubles(4)]),
  ],
  61,
);

const RECENT = inFile(
  'recent.cu',
  [
    program('spin_lock', (inputs) => [inputs.words(THREADS), ints(1), ints(1)]),
    program('matching_lanes', onRandom),
    program('warp_reductions', onRandom, { oldestChip: 80 }),
    program('async_pipeline', (inputs) => [i32(5), inputs.words(6 * 256), ints(64)], {
      ...ONE_BLOCK,
      oldestChip: 80,
    }),
  ],
  70,
);

export const PROGRAMS: readonly TestProgram[] = [
  ...LADDER,
  ...ARITHMETIC,
  ...ALGORITHMS,
  ...HALF,
  ...RECENT,
];

export function programsFor(arch: string): TestProgram[] {
  return PROGRAMS.filter(({ oldestChip = 0 }) => archNumber(arch) >= oldestChip);
}

/** One chip or two of each generation. */
export const CHIPS = ['sm_35', 'sm_50', 'sm_61', 'sm_70', 'sm_75', 'sm_86', 'sm_90'] as const;
