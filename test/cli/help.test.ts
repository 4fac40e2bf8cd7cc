import { Chalk } from 'chalk';
import { describe, expect, it } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { Terminal } from '../../src/cli/terminal.js';
import { warpas } from '../support/cli.js';

function leavesOf(command, path = []) {
  if (command.commands.length === 0) return [path.join(' ')];
  return command.commands.flatMap((each) => leavesOf(each, [...path, each.name()]));
}

const channel = { stream: process.stdout, paint: new Chalk() };
const COMMANDS = leavesOf(createProgram(new Terminal(channel, channel)));

describe('help', () => {
  it.each(COMMANDS)('for %s has an example', async (command) => {
    const { status, stdout } = await warpas(...command.split(' '), '--help');
    expect(status).toBe(0);
    expect(stdout).toMatch(new RegExp(`Examples?:[^]*warpas ${command}`));
  });

  it('treats an unknown command as bad usage, and suggests the nearest', async () => {
    const { status, stderr } = await warpas('analyse');
    expect(status).toBe(2);
    expect(stderr).toContain('Did you mean analyze?');
  });
});
