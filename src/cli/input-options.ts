import type { Input, LoadedKernel, LoadOptions } from '../api/load-types.js';
import { repeated, type WarpasCommand } from './command.js';
import { changesFrom, type MachineOptions } from './machine-options.js';
import type { Terminal } from './terminal.js';

/** What commander makes of the options below. */
export interface InputFlags {
  readonly kernel?: string;
  readonly arch?: string;
  readonly define?: readonly string[];
  readonly include?: readonly string[];
  readonly allowPerl?: boolean;
}

/** The options of every command that reads a FILE. */
export function addInputOptions(command: WarpasCommand): WarpasCommand {
  return command
    .option('-k, --kernel <name>', 'a symbol, a C++ name, a pattern with * and ?, or a /regex/')
    .option('--arch <sm_NN>', 'the chip whose code to take, or to assemble for')
    .option('-D, --define <name=value>', 'set a variable of a source file (repeatable)', repeated)
    .option('-I, --include <dir>', 'look here for included files (repeatable)', repeated)
    .option('--allow-perl', "run a source file's Perl blocks, with your own rights");
}

/** `NAME` alone means `NAME=1`, as it does to a C compiler. */
function readDefine(text: string): [name: string, value: string] {
  const equals = text.indexOf('=');
  return equals < 0 ? [text, '1'] : [text.slice(0, equals), text.slice(equals + 1)];
}

export function loadOptionsOf(
  flags: InputFlags,
): LoadOptions & { defines: Record<string, string> } {
  return {
    kernel: flags.kernel,
    arch: flags.arch,
    defines: Object.fromEntries((flags.define ?? []).map(readDefine)),
    includeFolders: flags.include,
    allowPerl: flags.allowPerl,
  };
}

/** Opens FILE, and shows the warnings. Source is assembled for the changed machine. */
export async function openInputFile(
  file: string,
  flags: InputFlags & MachineOptions,
  terminal: Terminal,
): Promise<Input> {
  const { openInput } = await import('../api/load.js');
  const { overrides: machine } = await changesFrom(flags);
  const input = await openInput(file, { ...loadOptionsOf(flags), machine });
  terminal.diagnose(input.warnings);
  return input;
}

/** For a command that works on exactly one kernel. */
export async function openOneKernel(
  file: string,
  flags: InputFlags & MachineOptions,
  terminal: Terminal,
): Promise<LoadedKernel> {
  const { onlyKernel } = await import('../api/load.js');
  return onlyKernel(await openInputFile(file, flags, terminal));
}
