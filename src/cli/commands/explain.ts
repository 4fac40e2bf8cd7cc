import { addressOf } from '../../encoding/layout.js';
import { InputError } from '../../support/errors.js';
import { hex } from '../../support/text.js';
import { positiveNumber, wholeNumber, type AddCommand } from '../command.js';
import { addInputOptions, openInputFile, type InputFlags } from '../input-options.js';
import { addMachineOptions, machineFrom, type MachineOptions } from '../machine-options.js';
import type { Terminal } from '../terminal.js';

interface ExplainFlags extends InputFlags, MachineOptions {
  readonly json?: boolean;
  readonly line?: number;
  readonly address?: number;
}

async function explain(file: string, flags: ExplainFlags, terminal: Terminal): Promise<void> {
  const { explainStalls } = await import('../../passes/explain.js');
  const { formatStallReport, stallReport } = await import('../../report/stalls.js');
  const { onlyKernel } = await import('../../api/load.js');
  const kernel = onlyKernel(await openInputFile(file, flags, terminal)).decode();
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
  terminal.printLines(instructions.flatMap((each) => formatStallReport(each, terminal.out.paint)));
}

export const explainCommand: AddCommand = (program, terminal) => {
  const command = program
    .command('explain')
    .description('say why each instruction stalls or waits')
    .argument('<file>', 'source, a cubin, a library, an executable or a listing')
    .option('--line <number>', 'only the instructions from this line of source', positiveNumber)
    .option('--address <offset>', 'only the instruction at this address', wholeNumber);
  addMachineOptions(addInputOptions(command))
    .option('--json', 'print the report as JSON')
    .examples('warpas explain sgemm.sass', 'warpas explain sgemm.cubin --address 0x4c8')
    .action((file: string, flags: ExplainFlags) => explain(file, flags, terminal));
};
