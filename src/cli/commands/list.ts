import type { AddCommand } from '../command.js';
import { addInputOptions, loadOptionsOf, type InputFlags } from '../input-options.js';
import type { Terminal } from '../terminal.js';

interface ListFlags extends InputFlags {
  readonly json?: boolean;
}

async function list(file: string, flags: ListFlags, terminal: Terminal): Promise<void> {
  const { takeInventory } = await import('../../api/load-inventory.js');
  const { kind, entries, warnings } = await takeInventory(file, loadOptionsOf(flags));
  terminal.diagnose(warnings);
  if (flags.json) {
    terminal.printJson({ kind, entries, kernels: entries.flatMap((entry) => entry.kernels()) });
    return;
  }
  const { formatInventoryEntry } = await import('../../report/inventory.js');
  for (const entry of entries) {
    const lines = formatInventoryEntry(entry, entry.kernels(), terminal.out.paint);
    await terminal.printPieces([`${lines.join('\n')}\n`]);
  }
}

export const listCommand: AddCommand = (program, terminal) => {
  addInputOptions(program.command('list'))
    .description('show the cubins, PTX and kernels in a file')
    .argument('<file>', 'a cubin, fatbin, object, library, executable, listing or source')
    .option('--json', 'print the result as JSON')
    .examples('warpas list a.out', "warpas list libcublasLt.so --arch sm_80 -k '*sgemm*'")
    .action((file: string, flags: ListFlags) => list(file, flags, terminal));
};
