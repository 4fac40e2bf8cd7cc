import type { Command } from 'commander';
import { addressOf } from '../../encoding/layout.js';
import { InputError } from '../../support/errors.js';
import { checkOutputPath, writeFileAtomically } from '../../host/files.js';
import { hex } from '../../support/text.js';
import { examples, positiveNumber, wholeNumber, type CommandGroup } from '../command.js';
import {
  addInputOptions,
  openInputFile,
  openOneKernel,
  type InputFlags,
} from '../input-options.js';
import {
  addMachineOptions,
  machineFrom,
  overridesFrom,
  type MachineOptions,
} from '../machine-options.js';
import type { Terminal } from '../terminal.js';

interface CommonFlags extends InputFlags, MachineOptions {
  readonly json?: boolean;
}

interface OptFlags extends CommonFlags {
  readonly output: string;
}

interface ExplainFlags extends CommonFlags {
  readonly line?: number;
  readonly address?: number;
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
  const { bytes, kernels } = await withProgress(terminal, async (progress) =>
    optimiseCubin(module.bytes(), {
      kernels: module.kernels.map(({ name }) => name),
      machine,
      onProgress: (done, total) => progress.update(done, total, 'optimising'),
    }),
  );
  writeFileAtomically(flags.output, bytes);
  if (flags.json) return terminal.printJson({ arch: module.arch, kernels });
  for (const report of kernels)
    terminal.print(formatOptimisation(report, terminal.out.paint).join('\n'));
}

async function explain(file: string, flags: ExplainFlags, terminal: Terminal): Promise<void> {
  const { explainStalls } = await import('../../passes/explain.js');
  const { formatStallReport, stallReport } = await import('../../report/stalls.js');
  const kernel = (await openOneKernel(file, flags, terminal)).decode();
  if (kernel.instructions.some(({ control }) => control === undefined)) {
    throw new InputError(
      `${file} has no control codes to explain; save the listing with its encodings`,
    );
  }
  const reasons = explainStalls(kernel, await machineFrom(flags, kernel.arch));
  const { line, address } = flags;
  const isChosen = (index: number): boolean =>
    kernel.instructions[index].location?.line === (line ?? NaN) ||
    addressOf(kernel.arch, index) === address;
  const place = address === undefined ? line && `on line ${line}` : `at ${hex(address)}`;
  const chosen = place ? [...kernel.instructions.keys()].filter(isChosen) : [...reasons.keys()];
  if (place && chosen.length === 0)
    throw new InputError(`${kernel.name} has no instruction ${place}`);

  const instructions = chosen.map((index) => stallReport(kernel, index, reasons.get(index) ?? []));
  if (flags.json) return terminal.printJson({ kernel: kernel.name, instructions });
  for (const report of instructions)
    terminal.print(formatStallReport(report, terminal.out.paint).join('\n'));
}

function withCommonOptions(command: Command): Command {
  return addMachineOptions(addInputOptions(command)).option('--json', 'print the report as JSON');
}

export const passesCommands: CommandGroup = (program, terminal) => {
  const optCommand = program
    .command('opt')
    .description('rename and reorder compiled kernels for fewer conflicts and more reuse')
    .argument('<file>', 'a cubin, or a file that holds one')
    .requiredOption('-o, --output <file>', 'the cubin to write');
  withCommonOptions(optCommand)
    .addHelpText(
      'after',
      examples(
        'warpas opt sgemm.cubin -o faster.cubin',
        'warpas opt app --arch sm_86 -k sgemm -o sgemm.cubin',
      ),
    )
    .action((file: string, flags: OptFlags) => opt(file, flags, terminal));

  const explainCommand = program
    .command('explain')
    .description('say why each instruction stalls or waits')
    .argument('<file>', 'source, a cubin, a library, an executable or a listing')
    .option('--line <number>', 'only the instructions from this line of source', positiveNumber)
    .option('--address <offset>', 'only the instruction at this address', wholeNumber);
  withCommonOptions(explainCommand)
    .addHelpText(
      'after',
      examples('warpas explain sgemm.sass', 'warpas explain sgemm.cubin --address 0x4c8'),
    )
    .action((file: string, flags: ExplainFlags) => explain(file, flags, terminal));
};
