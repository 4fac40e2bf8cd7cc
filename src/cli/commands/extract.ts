import { writeIntoFolder } from '../../host/files.js';
import { printable } from '../../support/text.js';
import type { AddCommand } from '../command.js';
import { addInputOptions, loadOptionsOf, type InputFlags } from '../input-options.js';
import type { Terminal } from '../terminal.js';

interface ExtractFlags extends InputFlags {
  readonly output: string;
  readonly json?: boolean;
}

async function extract(file: string, flags: ExtractFlags, terminal: Terminal): Promise<void> {
  const { takeInventory } = await import('../../api/load-inventory.js');
  const { entries, warnings } = await takeInventory(file, loadOptionsOf(flags));
  terminal.diagnose(warnings);
  const files = entries.map((entry) => {
    const contents = entry.contents();
    const path = writeIntoFolder(flags.output, entry.name, contents);
    if (!flags.json) terminal.print(printable(path));
    return { path, format: entry.format, arch: entry.arch, bytes: contents.length };
  });
  if (flags.json) terminal.printJson({ files });
}

export const extractCommand: AddCommand = (program, terminal) => {
  addInputOptions(program.command('extract'))
    .description('write out the cubins and PTX that a file holds, unpacked')
    .argument('<file>', 'a fatbin, object, library or executable')
    .requiredOption('-o, --output <dir>', 'the folder to write to')
    .option('--json', 'print the result as JSON')
    .examples('warpas extract libcublas.so -o cubins --arch sm_86')
    .action((file: string, flags: ExtractFlags) => extract(file, flags, terminal));
};
