import { InvalidArgumentError, Option } from 'commander';
import type { BoundOptions } from '../../analysis/bound.js';
import { normaliseChipName } from '../../target/arch.js';
import { InputError } from '../../support/errors.js';
import { positiveNumber, wholeNumber, type AddCommand } from '../command.js';
import type { Terminal } from '../terminal.js';

type BoundShape = Pick<BoundOptions, 'rows' | 'columns'>;

interface BoundFlags extends Omit<BoundOptions, keyof BoundShape> {
  readonly device?: string;
  readonly arch?: string;
  readonly blocking?: BoundShape;
  readonly json?: boolean;
}

function shape(text: string): BoundShape {
  const match = /^([1-9]\d*)(?:x([1-9]\d*))?$/i.exec(text);
  if (!match) throw new InvalidArgumentError('Expected a size such as 6 or 8x4.');
  return { rows: Number(match[1]), columns: Number(match[2] ?? match[1]) };
}

function rate(text: string): number {
  const value = Number(text);
  if (!(value > 0 && value < Infinity))
    throw new InvalidArgumentError('Expected a number above 0.');
  return value;
}

async function bound(flags: BoundFlags, terminal: Terminal): Promise<void> {
  const { upperBounds } = await import('../../analysis/bound.js');
  const { allDevices, deviceNamed } = await import('../../target/devices.js');
  const { boundLines } = await import('../../report/bound.js');
  const name = flags.device ?? (flags.arch && normaliseChipName(flags.arch));
  if (name === undefined) {
    const notes = [
      `the devices are ${allDevices()
        .map((each) => each.name)
        .join(', ')}`,
    ];
    throw new InputError({ message: 'name a card with --device, or a chip with --arch', notes });
  }
  const bounds = upperBounds(deviceNamed(name), { ...flags, ...flags.blocking });
  if (flags.json) terminal.printJson({ ...bounds[0], alternatives: bounds.slice(1) });
  else terminal.printLines(boundLines(bounds, terminal.out.paint));
}

export const boundCommand: AddCommand = (program, terminal) => {
  program
    .command('bound')
    .description("give Lai and Seznec's upper bound on GEMM, and the resource that sets it")
    .option('--device <name>', 'the card, from gtx280 to rtx5090')
    .addOption(new Option('--arch <sm_NN>', 'the usual card for this chip').conflicts('device'))
    .option(
      '--blocking <RxC>',
      'the part of C that a thread sums (default: the best square)',
      shape,
    )
    .option(
      '--load-bits <bits>',
      'the width of a shared load: 32, 64 or 128 (default: each)',
      positiveNumber,
    )
    .option('--threads <count>', 'threads per block (default: 256)', positiveNumber)
    .option(
      '--stride <count>',
      'steps along k that shared memory holds (default: 16)',
      positiveNumber,
    )
    .option(
      '--address-registers <count>',
      'registers for addresses and counters (default: 7)',
      wholeNumber,
    )
    .option(
      '--throughput <rate>',
      'measured thread instructions per cycle and SM for this mix',
      rate,
    )
    .addOption(new Option('--type <s|d>', 'single or double precision').choices(['s', 'd']))
    .option('--json', 'print the bound as JSON')
    .examples(
      'warpas bound --device gtx580',
      'warpas bound --device rtx3090 --blocking 8x8 --load-bits 128',
    )
    .action((flags: BoundFlags) => bound(flags, terminal));
};
