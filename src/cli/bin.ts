#!/usr/bin/env node
import chalk, { Chalk, chalkStderr } from 'chalk';
import { runCommandLine } from './program.js';
import { Terminal } from './terminal.js';

const plain = process.env.NO_COLOR ? new Chalk({ level: 0 }) : undefined;
const terminal = new Terminal(
  { stream: process.stdout, paint: plain ?? chalk },
  { stream: process.stderr, paint: plain ?? chalkStderr },
);

function fail(message: string, notes: string[] = []): never {
  terminal.diagnose([{ severity: 'error', message, notes }]);
  process.exit(2);
}

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // The reader has all it wants, as in `warpas disasm … | head`.
  if (error.code === 'EPIPE') process.exit(terminal.exitStatus);
  fail(`cannot write the output: ${error.code === 'ENOSPC' ? 'the disk is full' : error.message}`);
});

try {
  process.exitCode = await runCommandLine(process.argv.slice(2), terminal);
} catch (error) {
  if (process.env.WARPAS_DEBUG) throw error;
  fail(`internal error: ${error instanceof Error ? error.message : String(error)}`, [
    'this is a bug in warpas; set WARPAS_DEBUG=1 to get a trace for the report',
  ]);
}
