import { InvalidArgumentError, Option } from 'commander';
import type { Shard } from '../../../apps/tune/results.js';
import { positiveNumber, type AddCommand } from '../../command.js';
import { addBackendOptions } from '../../launch-options.js';
import { addMachineOptions } from '../../machine-options.js';
import type { TuneFlags } from './action.js';
import { addSourceOptions } from '../../input-options.js';

const MOST_SHARDS = 100_000;

function shardCount(text: string): number {
  const count = positiveNumber(text);
  if (count > MOST_SHARDS)
    throw new InvalidArgumentError(`Expected at most ${MOST_SHARDS} shards.`);
  return count;
}

function shard(text: string): Shard {
  const [, number, count] = /^(\d+)\/(\d+)$/.exec(text) ?? [];
  if (!(Number(number) >= 1 && Number(number) <= Number(count))) {
    throw new InvalidArgumentError('Expected I/N with I from 1 to N, as in 3/8.');
  }
  return { number: Number(number), count: shardCount(count) };
}

export const tuneCommand: AddCommand = (program, terminal) => {
  const command = program
    .command('tune')
    .description('search the parameters of a .sass file for the fastest correct kernel')
    .argument('<space>', 'a search-space file; with --merge, the folder that holds the shards')
    .option('-o, --output <folder>', 'where results go (default: NAME-results, for NAME.tune)')
    .option('--arch <sm_NN>', "the chip, in place of the space's own");
  addSourceOptions(command, 'fix a name of the space, or of the source', "the source's");
  addMachineOptions(addBackendOptions(command))
    .option(
      '--step-limit <count>',
      'the most warp instructions that a simulated block may run',
      positiveNumber,
    )
    .option('--threads <count>', 'worker threads (default: one for each core)', positiveNumber)
    .option('--restart', 'throw away what an earlier run left in the folder')
    .addOption(
      new Option('--dry-run', 'only prune, and show the funnel').conflicts([
        'shard',
        'slurm',
        'merge',
      ]),
    )
    .addOption(
      new Option('--shard <I/N>', 'do only part I of N')
        .argParser(shard)
        .conflicts(['slurm', 'merge']),
    )
    .addOption(
      new Option('--slurm <shards>', 'write a Slurm job array with this many shards')
        .argParser(shardCount)
        .conflicts(['merge', 'restart']),
    )
    .option('--merge', 'put finished shards together')
    .option('--json', 'print the results as JSON')
    .examples(
      'warpas tune saxpy.tune --device rtx3090',
      'warpas tune sgemm.tune -D n=2048 --slurm 16 -o sweep && sbatch --wait sweep/sweep.sbatch',
      'warpas tune --merge sweep',
    )
    .action(async (path: string, flags: TuneFlags) => {
      const { runTune } = await import('./action.js');
      await runTune(path, flags, terminal);
    });
};
