/** The SAXPY that `warpas init` writes. It is the simplest thing that can go wrong on a card. */
import { bufferArgument, scalarArgument, type Launch } from '../../sim/launch/launch.js';
import type { Arch } from '../../target/arch.js';
import { starterKernel } from '../../syntax/starter.js';
import { assemble } from '../../api/assemble.js';
import { randomFloats, type TestSuite } from './compare.js';

const THREADS = 256;
/** The last block is not full. */
const LENGTH = 1000;
const SCALE = 1.5;

async function launchOf(arch: Arch): Promise<Launch> {
  const { bytes, kernels } = await assemble(await starterKernel(arch), {});
  return {
    cubin: bytes,
    kernel: kernels[0].name,
    grid: [Math.ceil(LENGTH / THREADS), 1, 1],
    block: [THREADS, 1, 1],
    arguments: [
      scalarArgument('i32', LENGTH),
      scalarArgument('f32', SCALE),
      bufferArgument(randomFloats(LENGTH, 1), 'x'),
      bufferArgument(randomFloats(LENGTH, 2), 'y'),
    ],
  };
}

export const starterSuite: TestSuite = (arch) => [{ name: 'saxpy', prepare: () => launchOf(arch) }];
