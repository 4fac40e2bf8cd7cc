/** Launches of `kernels-sass/self-test/random.sass`, whose control codes are all computed. */
import { bufferArgument, type LaunchSetup } from '../../sim/launch/launch.js';
import type { Arch } from '../../target/arch.js';
import { packageFile } from '../../support/package-files.js';
import { seededRandom } from '../../support/random.js';
import { assemble } from '../../api/assemble.js';
import type { TestCase } from './compare.js';

const THREADS = 64;
const ROW_WORDS = 64;

/** `pinned` gives the same program with no name to allocate and no block to schedule. */
export function randomSource(arch: Arch, seed: number, pinned = false): string {
  const template = packageFile('kernels-sass', 'self-test', 'random.sass');
  const settings = `% const seed = ${seed}${pinned ? ', pinned = true' : ''};`;
  return [`.arch ${arch}`, settings, `<INCLUDE file="${template}"/>`].join('\n');
}

export function randomSetup(seed: number): LaunchSetup {
  const random = seededRandom(seed);
  const data = Uint32Array.from({ length: THREADS * ROW_WORDS }, () => random() * 2 ** 32);
  return { grid: [1, 1, 1], block: [THREADS, 1, 1], arguments: [bufferArgument(data, 'data')] };
}

export function randomCase(arch: Arch, seed: number): TestCase {
  return {
    name: `random ${seed}`,
    seed,
    async prepare() {
      const { bytes, kernels } = await assemble(randomSource(arch, seed));
      return { cubin: bytes, kernel: kernels[0].name, ...randomSetup(seed) };
    },
  };
}
