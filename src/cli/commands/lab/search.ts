import { parseArch } from '../../../target/arch.js';
import { parseTile } from '../../../apps/lab/tile/tile.js';
import { writeFileAtomically } from '../../../host/files.js';
import type { AddCommand } from '../../command.js';
import { addMachineOptions, machineFrom, type MachineOptions } from '../../machine-options.js';
import type { Terminal } from '../../terminal.js';

interface SearchFlags extends MachineOptions {
  readonly arch: string;
  readonly tile: string;
  readonly output?: string;
  readonly json?: boolean;
}

async function search(flags: SearchFlags, terminal: Terminal): Promise<void> {
  const { searchTile } = await import('../../../apps/lab/search.js');
  const { formatSnippet } = await import('../../../apps/lab/snippet.js');
  const { formatSearch } = await import('../../../report/lab.js');
  const arch = parseArch(flags.arch);
  const result = searchTile(await machineFrom(flags, arch), parseTile(flags.tile));
  const { instructions, cycles, ...fields } = result;
  if (flags.output) writeFileAtomically(flags.output, formatSnippet(arch, instructions));
  if (flags.json) terminal.printJson({ arch, ...fields, simulatedCycles: cycles });
  else terminal.printLines(formatSearch(result, terminal.out.paint));
}

export const searchCommand: AddCommand = (lab, terminal) => {
  const command = lab
    .command('search')
    .description('find the FFMA order and registers with the most reuse hits and no conflicts')
    .requiredOption('--arch <sm_NN>', 'the chip to start from')
    .option('--tile <RxC>', 'values of A by values of B', '8x8')
    .option('-o, --output <file>', 'write the FFMAs as a snippet');
  addMachineOptions(command)
    .option('--json', 'print JSON')
    .examples(
      'warpas lab search --arch sm_50 --tile 8x8 -o tile.sass',
      'warpas lab search --arch sm_86 --tile 8x16 --machine reuseDepth=3',
    )
    .action((flags: SearchFlags) => search(flags, terminal));
};
