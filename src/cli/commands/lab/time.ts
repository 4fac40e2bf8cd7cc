import type { AddCommand } from '../../command.js';
import type { InputFlags } from '../../input-options.js';
import { addMachineOptions, machineFrom, type MachineOptions } from '../../machine-options.js';
import type { Terminal } from '../../terminal.js';
import { addSnippetOptions, MOST_WARPS, numberFrom, openSnippet } from './options.js';

interface TimeFlags extends InputFlags, MachineOptions {
  readonly warps: number;
  readonly json?: boolean;
}

async function time(file: string, flags: TimeFlags, terminal: Terminal): Promise<void> {
  const { formatOperation } = await import('../../../encoding/format.js');
  const { formatLoopTiming } = await import('../../../report/timing.js');
  const { timeLoop } = await import('../../../timing/loop.js');
  const { arch, instructions } = await openSnippet(file, flags, terminal);
  const { warps } = flags;
  const machine = await machineFrom(flags, arch);
  const timing = timeLoop(machine, instructions, { warps, effort: 'thorough' });
  if (flags.json) {
    const { cycles, reuseHits, breakdown, waits } = timing;
    terminal.printJson({ cycles, simulated: true, arch, warps, reuseHits, breakdown, waits });
    return;
  }
  const lines = formatLoopTiming(
    { arch, warps, timing },
    (index) => {
      const { operation, location } = instructions[index];
      return { place: `line ${location?.line}`, text: formatOperation(operation, 'source') };
    },
    terminal.out.paint,
  );
  terminal.printLines(lines);
}

export const timeCommand: AddCommand = (lab, terminal) => {
  const command = lab
    .command('time')
    .description('simulate a snippet in a loop, exactly as written, and give its cycles per pass')
    .argument('<snippet>', 'a file of instructions with control codes')
    .option('--arch <sm_NN>', 'the chip')
    .option('--warps <n>', 'warps resident on the scheduler', numberFrom(1, MOST_WARPS), 1);
  addMachineOptions(addSnippetOptions(command))
    .option('--json', 'print JSON')
    .examples(
      'warpas lab time snippet.sass --arch sm_50 --warps 4',
      'warpas lab time snippet.sass --arch sm_50 --warps 4 --machine reuseDepth=4',
    )
    .action((snippet: string, flags: TimeFlags) => time(snippet, flags, terminal));
};
