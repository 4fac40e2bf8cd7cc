/** What every command makes of the files and the chip names that people give it. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { packageFile } from '../../src/support/package-files.js';
import { sampleCubin } from '../../tools/fuzz/containers.js';
import { scratch, warpas } from '../support/cli.js';

const cubin = Buffer.from(await sampleCubin('sm_86', 'abcdefg', 'other'));

function commandsOn(input, output) {
  const launch = ['--grid', '1', '--block', '1', '--backend', 'sim'];
  const options = [['list'], ['disasm'], ['check'], ['analyze'], ['explain'], ['run', ...launch]];
  return [...options, ['extract', '-o', output], ['opt', '-o', output]].map((args) => [
    ...args,
    input,
  ]);
}

describe('bad input', () => {
  test.each([
    ['an empty file', '', 'is empty'],
    ['a letter', 'Dear all,\nthis is no code.\n', 'not a kind of file'],
    ['a picture', Buffer.from('\x89PNG\r\n\x1a\n\0\0', 'latin1'), 'not a kind of file'],
    ['half a cubin', cubin.subarray(0, cubin.length / 2), 'truncated or damaged'],
    ['a missing file', undefined, 'no such file'],
  ])('%s is refused by every command', async (_, contents, cause) => {
    const { file } = scratch();
    for (const args of commandsOn(file('my input', contents), file('out'))) {
      const { status, stdout, stderr } = await warpas(...args);
      expect([args[0], status, stdout, existsSync(file('out'))]).toEqual([args[0], 2, '', false]);
      expect(stderr).toContain(cause);
    }
  });

  test.each([
    ['', 'it is empty'],
    [cubin, 'is a binary file'],
    ['{\n  "version": 1,\n}', 'at line 3'],
  ])('a profile that is no JSON gets its cause (%#)', async (contents, cause) => {
    const { file } = scratch();
    const { status, stderr } = await warpas(
      'check',
      file('in', cubin),
      '--profile',
      file('p', contents),
    );
    expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
  });
});

describe('a stream that cannot be written to', () => {
  /** Runs the command as a process whose readers of these streams have already gone. */
  async function withClosed(streams, ...args) {
    const bin = packageFile('src', 'cli', 'bin.ts');
    const child = spawn(process.execPath, ['--import', 'tsx', bin, ...args]);
    for (const name of streams) child[name].destroy();
    const [status] = await once(child, 'exit');
    return status;
  }

  test('does not change the exit status', async () => {
    const statuses = await Promise.all([
      withClosed(['stdout'], 'init', '--arch', 'sm_86'),
      withClosed(['stdout', 'stderr'], 'init', '--arch', 'sm_1'),
    ]);
    expect(statuses).toEqual([0, 2]);
  });
});

describe('output', () => {
  test.each([
    ['disasm', '-o'],
    ['analyze', '--html'],
  ])('of %s may not replace its input', async (command, option) => {
    const input = scratch().file('in.cubin', cubin);
    expect((await warpas(command, input, option, input)).status).toBe(2);
    expect(readFileSync(input)).toEqual(cubin);
  });

  test.runIf(process.platform !== 'win32')(
    'to /dev/stdout adds to a file that the shell opened',
    () => {
      const log = scratch().file('log', 'first\n');
      const files = new URL('../../src/host/files.ts', import.meta.url);
      const script = `(await import('${files}')).writeFileAtomically('/dev/stdout', 'second')`;
      const descriptor = openSync(log, 'a');
      const args = ['--import', 'tsx', '--input-type=module', '--eval', script];
      spawnSync(process.execPath, args, { stdio: ['ignore', descriptor, 'inherit'] });
      closeSync(descriptor);
      expect(readFileSync(log, 'utf8')).toBe('first\nsecond');
    },
  );

  test('never holds the control characters of a name', async () => {
    const { file } = scratch();
    const renamed = cubin.toString('latin1').replaceAll('abcdefg', '\x1b[2J\xc2\x9bz');
    const input = file('in.cubin', Buffer.from(renamed, 'latin1'));
    for (const command of ['list', 'disasm', 'analyze']) {
      const { stdout } = await warpas(command, input);
      expect(stdout).toContain('[2J');
      expect(stdout).not.toMatch(/[^\P{Cc}\n]/u);
      const json = (await warpas(command, input, '--json')).stdout;
      expect(json).not.toMatch(/[^\P{Cc}\n]/u);
      expect(JSON.parse(json).kernels.map(({ name }) => name)).toContain('\x1b[2J\x9bz');
    }
  });

  test('that is streamed as JSON is laid out like any other', async () => {
    const { stdout } = await warpas('disasm', scratch().file('in', cubin), '--json');
    expect(stdout).toBe(`${JSON.stringify(JSON.parse(stdout), null, 2)}\n`);
  });
});

describe('a chip', () => {
  test.each(['SM86', '86', 8.6])('may be spelled %s as a device and in a profile', async (chip) => {
    const { file } = scratch();
    const profile = file('p.json', JSON.stringify({ version: 1, arch: chip, machine: {} }));
    const analyze = (...flags) => warpas('analyze', file('in', cubin), ...flags);
    const expected = await analyze('--device', 'sm_86');
    expect(expected.status).toBe(0);
    expect(await analyze('--device', String(chip), '--profile', profile)).toEqual(expected);
  });

  test('must be of the kind that a profile describes', async () => {
    const { file } = scratch();
    const profileOf = (arch) => file('p.json', JSON.stringify({ version: 1, arch, machine: {} }));
    const commands = [
      ['check', file('in', cubin), '-k', 'other'],
      ['analyze', file('in'), '-k', 'other'],
      ['explain', file('in'), '-k', 'other'],
      ['asm', file('a.sass', '.arch sm_86\n.kernel k\nEXIT;'), '-o', file('out')],
      ['tune', packageFile('docs', 'examples', 'axpy.tune'), '--dry-run'],
    ];
    for (const args of commands) {
      const { status, stderr } = await warpas(...args, '--profile', profileOf('sm_52'));
      expect([args[0], status]).toEqual([args[0], 2]);
      expect(stderr).toContain('describes sm_52, but the code is for sm_86');
      // An Ada card runs Ampere's code.
      expect((await warpas(...args, '--profile', profileOf('sm_89'))).status).toBe(0);
    }
  });

  test('sm_90a has the card of sm_90', async () => {
    expect(await warpas('bound', '--arch', 'sm_90a')).toEqual(
      await warpas('bound', '--arch', '9.0'),
    );
  });
});
