import { checkOutputPath, writeFileAtomically } from '../../host/files.js';
import { InputError } from '../../support/errors.js';
import type { AddCommand } from '../command.js';
import { addInputOptions, openInputFile, type InputFlags } from '../input-options.js';
import { addMachineOptions, overridesFrom, type MachineOptions } from '../machine-options.js';
import type { Terminal } from '../terminal.js';

interface OptFlags extends InputFlags, MachineOptions {
  readonly json?: boolean;
  readonly output: string;
}

async function opt(file: string, flags: OptFlags, terminal: Terminal): Promise<void> {
  const { optimiseCubin } = await import('../../apps/opt/cubin.js');
  const { formatOptimisation } = await import('../../report/optimisation.js');
  const { withProgress } = await import('../progress.js');
  const { kind, parts } = await openInputFile(file, flags, terminal);
  // Only a cubin can be optimised in place.
  checkOutputPath(flags.output, kind === 'cubin' ? undefined : file);
  if (parts.length > 1) {
    throw new InputError({
      message: `${file} holds ${parts.length} cubins, and opt writes one`,
      notes: ['choose it with --arch and -k, or take the file apart with `warpas extract`'],
    });
  }
  const module = parts[0].load();
  const machine = await overridesFrom(flags, module.arch);
  const { bytes, kernels, warnings } = await withProgress(terminal, async (progress) =>
    optimiseCubin(module.bytes(), {
      kernels: module.kernels.map(({ name }) => name),
      machine,
      onProgress: progress('optimising'),
    }),
  );
  writeFileAtomically(flags.output, bytes);
  terminal.diagnose(warnings);
  if (flags.json) return terminal.printJson({ arch: module.arch, kernels });
  terminal.printLines(kernels.flatMap((report) => formatOptimisation(report, terminal.out.paint)));
}

export const optCommand: AddCommand = (program, terminal) => {
  const command = program
    .command('opt')
    .description('rename and reorder compiled kernels for fewer conflicts and more reuse')
    .argument('<file>', 'a cubin, or a file that holds one')
    .requiredOption('-o, --output <file>', 'the cubin to write');
  addMachineOptions(addInputOptions(command))
    .option('--json', 'print the report as JSON')
    .examples(
      'warpas opt sgemm.cubin -o faster.cubin',
      'warpas opt app --arch sm_86 -k sgemm -o sgemm.cubin',
    )
    .action((file: string, flags: OptFlags) => opt(file, flags, terminal));
};
