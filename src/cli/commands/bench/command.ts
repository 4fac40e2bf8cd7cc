import { positiveNumber, wholeNumber, type AddCommand } from '../../command.js';
import { addInputOptions } from '../../input-options.js';
import { addBackendOptions, addLaunchOptions } from '../../launch-options.js';
import { addMachineOptions } from '../../machine-options.js';

export const benchCommand: AddCommand = (program, terminal) => {
  const command = program
    .command('bench')
    .description('time a kernel with the cycle-level model, or on a GPU')
    .argument('<file>', 'source, a cubin, or anything that holds one');
  addMachineOptions(addBackendOptions(addLaunchOptions(addInputOptions(command))))
    .option('--warm-up <runs>', 'on a GPU: untimed runs first (default: 3)', wholeNumber)
    .option('--repeats <runs>', 'on a GPU: timed runs (default: 10)', positiveNumber)
    .option('--json', 'print JSON')
    .examples(
      'warpas bench saxpy.cubin --device gtx980 --grid 4096 --block 256 --arg i32=1048576 --arg f32=2 --arg in=x.npy --arg in=y.npy',
    )
    .action(async (file, flags) => {
      const { benchKernel } = await import('./action.js');
      await benchKernel(file, flags, terminal);
    });
};
