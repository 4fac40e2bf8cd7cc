import { join } from 'node:path';
import { makeFolder, writeFileAtomically } from '../../host/files.js';
import { printable } from '../../support/text.js';
import type { Inventory } from '../../api/load-inventory.js';
import { examples, type CommandGroup } from '../command.js';
import { addInputOptions, loadOptionsOf, type InputFlags } from '../input-options.js';
import type { Terminal } from '../terminal.js';
import { disasmCommand } from './disasm.js';

interface ListFlags extends InputFlags {
  readonly json?: boolean;
}

interface ExtractFlags extends ListFlags {
  readonly output: string;
}

async function inventoryOf(file: string, flags: InputFlags): Promise<Inventory> {
  const { takeInventory } = await import('../../api/load-inventory.js');
  return takeInventory(file, loadOptionsOf(flags));
}

async function list(file: string, flags: ListFlags, terminal: Terminal): Promise<void> {
  const { kind, entries, warnings } = await inventoryOf(file, flags);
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

async function extract(file: string, flags: ExtractFlags, terminal: Terminal): Promise<void> {
  const { entries, warnings } = await inventoryOf(file, flags);
  terminal.diagnose(warnings);
  const files = entries.map((entry) => {
    const contents = entry.contents();
    const path = join(flags.output, entry.name);
    makeFolder(flags.output);
    writeFileAtomically(path, contents);
    if (!flags.json) terminal.print(printable(path));
    return { path, format: entry.format, arch: entry.arch, bytes: contents.length };
  });
  if (flags.json) terminal.printJson({ files });
}

export const binaryCommands: CommandGroup = (program, terminal) => {
  disasmCommand(program, terminal);

  addInputOptions(program.command('list'))
    .description('show the cubins, PTX and kernels in a file')
    .argument('<file>', 'a cubin, fatbin, object, library, executable, listing or source')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      examples('warpas list a.out', "warpas list libcublasLt.so --arch sm_80 -k '*sgemm*'"),
    )
    .action((file: string, flags: ListFlags) => list(file, flags, terminal));

  addInputOptions(program.command('extract'))
    .description('write out the cubins and PTX that a file holds, unpacked')
    .argument('<file>', 'a fatbin, object, library or executable')
    .requiredOption('-o, --output <dir>', 'the folder to write to')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', examples('warpas extract libcublas.so -o cubins --arch sm_86'))
    .action((file: string, flags: ExtractFlags) => extract(file, flags, terminal));
};
