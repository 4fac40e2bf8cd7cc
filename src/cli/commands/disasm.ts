import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { Option } from 'commander';
import { parseArch } from '../../isa/arch.js';
import { InputError } from '../../support/errors.js';
import { makeFolder, readBytes, writeFileAtomically } from '../../support/files.js';
import type { FunctionCode, TextFormat } from '../../toolchain/disassemble.js';
import type { Input } from '../../toolchain/load-types.js';
import { examples, type CommandGroup } from '../command.js';
import { addInputOptions, openInputFile, type InputFlags } from '../input-options.js';
import type { Terminal } from '../terminal.js';

interface DisasmFlags extends InputFlags {
  readonly output?: string;
  readonly format: TextFormat;
  readonly raw?: boolean;
  readonly json?: boolean;
}

const EXTENSIONS: Record<TextFormat, string> = { source: '.sass', nvdisasm: '.txt' };

async function deliver(
  pieces: Iterable<string>,
  path: string | undefined,
  terminal: Terminal,
): Promise<void> {
  if (path !== undefined) {
    writeFileAtomically(path, Buffer.concat(Array.from(pieces, (piece) => Buffer.from(piece))));
    return;
  }
  const { stream } = terminal.out;
  for (const piece of pieces) if (!stream.write(piece)) await once(stream, 'drain');
}

async function deliverJson(
  functions: readonly FunctionCode[],
  flags: DisasmFlags,
  terminal: Terminal,
): Promise<void> {
  const { listInstructions } = await import('../../toolchain/disassemble.js');
  const kernels = functions.map(listInstructions);
  await deliver([`${JSON.stringify({ schema: 1, kernels }, null, 2)}\n`], flags.output, terminal);
}

async function disassembleBytes(
  file: string,
  flags: DisasmFlags,
  terminal: Terminal,
): Promise<void> {
  if (flags.arch === undefined)
    throw new InputError('bare bytes do not say which chip they are for: give --arch');
  const [arch, code] = [parseArch(flags.arch), readBytes(file)];
  const { disassembleRaw } = await import('../../toolchain/disassemble.js');
  if (flags.json) await deliverJson([{ name: file, arch, code }], flags, terminal);
  else await deliver(disassembleRaw(arch, code, flags.format), flags.output, terminal);
}

function isFolder(path: string): boolean {
  return /[/\\]$/.test(path) || !!statSync(path, { throwIfNoEntry: false })?.isDirectory();
}

function warnOfSeveral({ name, parts }: Input, terminal: Terminal): void {
  const message = `${name} holds ${parts.length} cubins, and \`asm\` takes the source of one at a time`;
  const notes = ['pick one with --arch and -k, or give -o a folder to get a file for each'];
  terminal.diagnose([{ severity: 'warning', message, notes }]);
}

async function disassembleFile(
  file: string,
  flags: DisasmFlags,
  terminal: Terminal,
): Promise<void> {
  const { output, format } = flags;
  const input = await openInputFile(file, flags, terminal);
  const { codeOf, disassembleModule } = await import('../../toolchain/disassemble.js');
  const isPicked = flags.kernel !== undefined;
  if (flags.json) {
    await deliverJson(
      input.parts.flatMap((part) => codeOf(input, part.load(), isPicked)),
      flags,
      terminal,
    );
    return;
  }
  if (output !== undefined && isFolder(output)) {
    makeFolder(output);
    for (const part of input.parts) {
      const name = part.name.replace(/.*[/\\]/, '').replace(/\.cubin$/, '') + EXTENSIONS[format];
      await deliver(
        disassembleModule(input, part.load(), format, isPicked),
        join(output, name),
        terminal,
      );
    }
    return;
  }
  if (format === 'source' && input.parts.length > 1) warnOfSeveral(input, terminal);
  function* pieces(): Generator<string> {
    for (const part of input.parts) yield* disassembleModule(input, part.load(), format, isPicked);
  }
  await deliver(pieces(), output, terminal);
}

export const disasmCommand: CommandGroup = (program, terminal) => {
  const format = new Option('--format <format>', "source for `asm`, or nvdisasm's text");
  const command = program
    .command('disasm')
    .description('turn code into source that assembles back to the same bytes')
    .argument('<file>', 'a cubin, fatbin, object, library, executable, listing or source')
    .option('-o, --output <path>', 'write to this file, or a file for each cubin to this folder')
    .addOption(format.choices(['source', 'nvdisasm']).default('source'))
    .addOption(
      new Option('--raw', 'the file is bare instruction bytes; needs --arch').conflicts('kernel'),
    )
    .option('--json', "give each instruction's address and nvdisasm text as JSON");
  addInputOptions(command)
    .addHelpText(
      'after',
      examples(
        'warpas disasm kernels.cubin -o kernels.sass',
        "warpas disasm libcublasLt.so --arch sm_80 -k 'ampere_sgemm_128x128_nn'",
        'warpas disasm words.bin --raw --arch sm_86 --format nvdisasm',
      ),
    )
    .action((file: string, flags: DisasmFlags) =>
      (flags.raw ? disassembleBytes : disassembleFile)(file, flags, terminal),
    );
};
