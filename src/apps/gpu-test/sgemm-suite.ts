/** Launches of the two texture SGEMM kernels in `kernels-sass/`. */
import { bufferArgument, scalarArgument, type Launch } from '../../sim/launch/launch.js';
import { targetOf, type Arch } from '../../target/arch.js';
import { packageFile } from '../../support/package-files.js';
import { onlyKernel, openInput } from '../../api/load.js';
import { randomFloats, type TestCase, type TestSuite } from './compare.js';
import { textureArgument } from '../../api/library.js';

type ProductSize = readonly [m: number, n: number, k: number];

const TILES = [64, 128];
/** A thread computes a square of C with this side. */
const THREAD_TILE = 8;
/** Whole tiles and many slices of k, then ragged tiles and a single slice. */
const SIZES: readonly ProductSize[] = [
  [256, 256, 64],
  [132, 76, 8],
];
const ALPHA = 1.5;

async function launchOf(arch: Arch, tile: number, [m, n, k]: ProductSize): Promise<Launch> {
  const source = packageFile('kernels-sass', `sgemm${tile}.sass`);
  const kernel = onlyKernel(await openInput(source, { arch, check: true }));
  return {
    cubin: kernel.module.bytes(),
    kernel: kernel.name,
    grid: [Math.ceil(m / tile), Math.ceil(n / tile), 1],
    block: [(tile / THREAD_TILE) ** 2, 1, 1],
    arguments: [
      textureArgument('f32x4', randomFloats(m * k, 1)),
      textureArgument('f32x4', randomFloats(n * k, 2)),
      bufferArgument(new Float32Array(m * n), 'C'),
      ...[m, n, k, m, n, m].map((value) => scalarArgument('i32', value)),
      scalarArgument('f32', ALPHA),
    ],
  };
}

export const sgemmSuite: TestSuite = (arch) => {
  if (!targetOf(arch).features.maxasDialect) return [];
  return TILES.flatMap((tile) => {
    return SIZES.map((size): TestCase => {
      return { name: `sgemm${tile} ${size.join('x')}`, prepare: () => launchOf(arch, tile, size) };
    });
  });
};
