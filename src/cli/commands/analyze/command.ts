import { positiveNumber, repeated, type AddCommand } from '../../command.js';
import { addInputOptions } from '../../input-options.js';
import { addLaunchOptions } from '../../launch-options.js';
import { addMachineOptions } from '../../machine-options.js';
import type { AnalyzeFlags } from './action.js';

export const analyzeCommand: AddCommand = (program, terminal) => {
  const command = program
    .command('analyze')
    .description('explain bank conflicts, reuse, loops and occupancy; with a launch, memory too')
    .argument('<file>', 'source, CUDA C, a cubin, a library, an executable or a listing');
  addInputOptions(command)
    .option('--device <name>', 'the card for occupancy and the roofline, such as rtx3090')
    .option('--listing', 'print every instruction with its notes')
    .option('--html <out>', 'write the report as one HTML file')
    .option('--json', 'print the figures as JSON')
    .option('--sort <figure>', 'rank kernels by this figure (default: loop.bankConflicts)')
    .option(
      '--top <count>',
      'study this many of the worst kernels in full (default: 20)',
      positiveNumber,
    )
    .option('--compare <file>', 'show what changed since this build, or this saved --json output')
    .option('--max <figure=n>', 'fail if a kernel has more (repeatable)', repeated)
    .option('--min <figure=n>', 'fail if a kernel has less (repeatable)', repeated)
    .option('--threads <count>', 'threads for a library', positiveNumber);
  addMachineOptions(addLaunchOptions(command, { required: false }))
    .examples(
      'warpas analyze sgemm.cu --arch sm_86 --html report.html',
      'warpas analyze libcublas.so --arch sm_80',
      'warpas analyze new.cubin --compare old.cubin --max change.loop.bankConflicts=0',
      'warpas analyze copy.cubin --grid 8 --block 256 --arg in=a.bin --arg out=b.bin,8192',
    )
    .action(async (file: string, flags: AnalyzeFlags) => {
      const { runAnalyze } = await import('./action.js');
      await runAnalyze(file, flags, terminal);
    });
};
