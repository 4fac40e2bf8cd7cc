import type { AddCommand } from '../../command.js';
import { timeoutOption } from '../../launch-options.js';
import type { Terminal } from '../../terminal.js';
import { numberFrom } from '../lab/options.js';

const LAST_SEED = 2 ** 31 - 1;
const MOST_KERNELS = 1_000_000;

async function listGpus({ json }: { json?: boolean }, terminal: Terminal): Promise<void> {
  const { listCards } = await import('../../../host/cuda/device.js');
  const { formatTable, tableOf } = await import('../../../report/table.js');
  const { cudaVersion, cards } = await listCards();
  if (json) return terminal.printJson({ cudaVersion, gpus: cards });
  const table = tableOf(cards, [
    ['index', (card) => card.index],
    ['name', ({ name, simulated }) => (simulated ? `${name} (simulated)` : name)],
    ['chip', (card) => card.chip],
    ['SMs', (card) => card.multiprocessors],
    ['MHz', (card) => card.clockMHz],
    ['MiB', (card) => Math.floor(card.memoryBytes / 2 ** 20)],
  ]);
  terminal.printLines([
    `driver for CUDA ${cudaVersion}`,
    ...formatTable(table, terminal.out.paint),
  ]);
}

export const gpuCommand: AddCommand = (program, terminal) => {
  const gpu = program
    .command('gpu')
    .description("look at this machine's GPUs, and test our kernels on one")
    .examples('warpas gpu list', 'warpas gpu test');

  gpu
    .command('list')
    .description('show the GPUs that the CUDA driver finds')
    .option('--json', 'print the result as JSON')
    .examples('warpas gpu list --json')
    .action((flags: { json?: boolean }) => listGpus(flags, terminal));

  gpu
    .command('test')
    .description('run our kernels on a GPU, and compare the results with the simulator')
    .option('--arch <sm_NN>', "the chip to assemble for (default: the first GPU's)")
    .option('--only <text>', 'run the launches and pairs that have this in their name')
    .addOption(timeoutOption())
    .option(
      '--thorough',
      'also run random kernels, and find the cycles that each dependent pair needs',
    )
    .option('--seed <number>', 'of the first random kernel (default: 1)', numberFrom(0, LAST_SEED))
    .option(
      '--kernels <count>',
      'random kernels to run (default: 200)',
      numberFrom(0, MOST_KERNELS),
    )
    .option('-o, --output <dir>', 'the folder for the report and the profile (default: gpu-test)')
    .option('--json', 'print the result as JSON')
    .examples('warpas gpu test', 'warpas gpu test --only sgemm128', 'warpas gpu test --thorough')
    .action(async (flags) => {
      const { testGpu } = await import('./test-action.js');
      await testGpu(flags, terminal);
    });
};
