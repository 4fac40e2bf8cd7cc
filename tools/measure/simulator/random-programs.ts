/**
 * Compiles seeded random CUDA C, and compares the simulator's results with the host's.
 *
 *   npx tsx tools/measure/simulator/random-programs.ts --from 1 --to 20 --arch sm_50 sm_86
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { positiveNumber } from '../../../src/cli/command.js';
import { scalarArgument } from '../../../src/sim/launch/launch.js';
import { loadProgram } from '../../../src/sim/program.js';
import { simulate } from '../../../src/sim/simulate.js';
import { WarpasError } from '../../../src/support/errors.js';
import { makeFolder } from '../../../src/host/files.js';
import { CHIPS, type TestProgram } from '../../fixtures/programs/catalogue.js';
import { startTrial } from '../../fixtures/programs/reference.js';
import { cachePath } from '../../reference/packages.js';
import { compileCuda } from '../../reference/tools.js';
import { randomSource, WORDS_PER_THREAD } from './random-source.js';

const KERNELS_PER_FILE = 10;
const THREADS = 64;

function programsOf(seed: number): TestProgram[] {
  const names = Array.from({ length: KERNELS_PER_FILE }, (_, n) => `random_${seed}_${n}`);
  const source = join(cachePath('random'), `${seed}.cu`);
  makeFolder(cachePath('random'));
  writeFileSync(source, randomSource(seed, names));
  return names.map((name) => ({
    name,
    source,
    grid: [2, 1, 1],
    block: [THREADS / 2, 1, 1],
    arguments: (inputs) => [
      inputs.awkwardWords(THREADS * WORDS_PER_THREAD),
      new Int32Array(THREADS * WORDS_PER_THREAD),
      scalarArgument('i32', -12345),
    ],
  }));
}

function failureOf(
  program: TestProgram,
  siblings: TestProgram[],
  arch: string,
): string | undefined {
  const trial = startTrial(program, siblings);
  try {
    simulate(
      loadProgram(readFileSync(compileCuda(program.source, arch)), program.name),
      trial.setup,
    );
  } catch (error) {
    if (!(error instanceof WarpasError)) throw error;
    return [error.message, ...(error.diagnostics[0].notes ?? [])].join('; ');
  }
  return trial.differences()[0];
}

const { from, to, arch } = new Command()
  .option('--from <seed>', 'the first seed', positiveNumber, 1)
  .option('--to <seed>', 'the last seed', positiveNumber, 10)
  .option('--arch <chips...>', 'the chips to compile for', [...CHIPS])
  .parse()
  .opts();

const counts = { runs: 0, failures: 0 };
for (let seed = from; seed <= to; seed++) {
  const programs = programsOf(seed);
  for (const chip of arch) {
    for (const program of programs) {
      const failure = failureOf(program, programs, chip);
      counts.runs++;
      counts.failures += Number(failure !== undefined);
      if (failure !== undefined) console.log(`${chip} ${program.name}: ${failure}`);
    }
  }
}
console.log(`${counts.runs - counts.failures} of ${counts.runs} runs match the host`);
process.exitCode = counts.failures === 0 ? 0 : 1;
