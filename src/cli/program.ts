import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { WarpasError } from '../support/errors.js';
import { packageFile } from '../support/package-files.js';
import type { CommandGroup } from './command.js';
import { analyzeCommands } from './commands/analyze.js';
import { binaryCommands } from './commands/binary.js';
import { checkCommands } from './commands/check.js';
import { driverCommands } from './commands/driver.js';
import { gemmCommands } from './commands/gemm.js';
import { labCommands } from './commands/lab.js';
import { passesCommands } from './commands/passes.js';
import { runCommands } from './commands/run.js';
import { sourceCommands } from './commands/source.js';
import { tuneCommands } from './commands/tune.js';
import type { Terminal } from './terminal.js';

const GROUPS: readonly CommandGroup[] = [
  sourceCommands,
  binaryCommands,
  checkCommands,
  analyzeCommands,
  passesCommands,
  runCommands,
  labCommands,
  gemmCommands,
  tuneCommands,
  driverCommands,
];

const USAGE_STATUS = 2;

export function createProgram(terminal: Terminal): Command {
  const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));
  const program = new Command('warpas')
    .description(description)
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: (text) => terminal.out.stream.write(text),
      writeErr: (text) => terminal.err.stream.write(text),
    });
  for (const addCommands of GROUPS) addCommands(program, terminal);
  return program;
}

/** Runs one command line, and gives its exit status. */
export async function runCommandLine(args: readonly string[], terminal: Terminal): Promise<number> {
  try {
    await createProgram(terminal).parseAsync(args, { from: 'user' });
    return terminal.exitStatus;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE_STATUS;
    if (!(error instanceof WarpasError)) throw error;
    terminal.diagnose(error.diagnostics);
    return error.exitStatus;
  }
}
