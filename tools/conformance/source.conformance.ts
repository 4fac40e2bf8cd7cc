/** The source language against what we did not write: perl, and nvdisasm's own text. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { allArchs } from '../../src/target/arch.js';
import { LIMITS } from '../../src/syntax/limits.js';
import { readSource } from '../../src/syntax/read.js';
import { starterKernel } from '../../src/syntax/starter.js';
import { assemble } from '../../src/api/assemble.js';
import { diagnosticsOf, errorsOf, textsOf } from '../../test/syntax/support.js';
import { scratch, warpas } from '../../test/support/cli.js';
import { nvdisasmsFor } from '../reference/nvdisasm.js';

const allowPerl = true;

describe('Perl', () => {
  test('blocks share globals and subroutines, and `$name` reads them in expressions', async () => {
    const source = [
      '[- our ($type, $size); $size = $type eq "h" ? 2 : 4; sub width { 16 * $size } -]',
      'LDS.[+ width() * 2 +] R0, [R2 + 4x<$size + 1>];',
      '[+',
      '  our $size;',
      '  return join "", map "MOV R$_, $size;\\n", 0 .. 1;',
      '+]',
    ];
    expect(await textsOf(source.join('\n'), { allowPerl, defines: { type: 'h' } })).toEqual([
      'LDS.64 R0, [R2+0xc]',
      'MOV R0, 0x2',
      'MOV R1, 0x2',
    ]);
  });

  test('<CODE> runs before inline blocks, and may write more of both', async () => {
    const source = [
      'MOV R0, [+ our $late +];',
      '<CODE1>',
      '  our $late = 7;',
      '  return q{',
      '<CODE>',
      '  "MOV R1, [+ 4 * 2 +];"',
      '</CODE>',
      '  };',
      '</CODE1>',
    ];
    expect(await textsOf(source.join('\n'), { allowPerl })).toEqual(['MOV R0, 0x7', 'MOV R1, 0x8']);
  });

  test('an expression may use subroutines, and an unset global is 0 with a warning', async () => {
    const source = '[- sub rows { 3 } -]\nMOV R0, 4x<int(rows() / 2) + $unset>;';
    expect(await textsOf(source, { allowPerl })).toEqual(['MOV R0, 0x4']);
    const { warnings } = await readSource(source, { arch: 'sm_50', allowPerl, file: 'a' });
    expect(warnings).toMatchObject([
      { message: expect.stringMatching(/uninitialized.*unset.* at a:2/) },
    ]);
  });

  test('a malformed expression is 0 only when standing in for maxas', async () => {
    const source = '[- 1 -]MOV R0, 4x<2*>;';
    expect(await textsOf(source, { allowPerl, asMaxas: true })).toEqual(['MOV R0, 0x0']);
    expect(await errorsOf(source, { allowPerl })).toEqual([
      expect.stringContaining('expected a name or a number'),
    ]);
  });

  test('a -D value stays text', async () => {
    const defines = { name: "'; die 'x\\" };
    expect(await textsOf('MOV R0, [+ length our $name +];', { allowPerl, defines })).toEqual([
      'MOV R0, 0xa',
    ]);
  });

  test('a mistake in its output is placed in the block', async () => {
    const source = [
      '<CODE>',
      'my $out = "NOP;\\n";',
      '$out .= sprintf "FADD R%d, oops, RZ;\\n", $_ for 1 .. 9;',
      '$out',
      '</CODE>',
    ];
    expect(await diagnosticsOf(source.join('\n'), { allowPerl })).toMatchObject([
      { location: { line: 3, column: 28 } },
    ]);
  });

  test('what it prints becomes a warning', async () => {
    const { warnings } = await readSource('\n[- print "one\\n"; warn "two" -]EXIT;', {
      arch: 'sm_50',
      allowPerl,
      file: 'a',
    });
    expect(warnings.map(({ message }) => message)).toEqual([
      'Perl says: one',
      'Perl says: two at a:2',
    ]);
  });

  test.each([
    ['\n<CODE>\n1;\ndie "no good";\n</CODE>', /^4:1 Perl: no good$/],
    ['[+ $undeclared; +]', /^1:1 Perl: Global symbol/],
    ['NOP;\n[- exit -]', /^2:1 Perl: it stopped/],
    [
      '<CODE>\nour $again = sub { "<CODE>\\nour \\$again->()\\n</CODE>" }; $again->()\n</CODE>',
      /after 16 rounds/,
    ],
  ])('refuses %j', async (source, message) => {
    expect(await errorsOf(source, { allowPerl })).toEqual([expect.stringMatching(message)]);
  });

  test('a block that never ends is stopped', async () => {
    const { perlSeconds } = LIMITS;
    onTestFinished(() => void (LIMITS.perlSeconds = perlSeconds));
    LIMITS.perlSeconds = 0.5;
    expect(await errorsOf('[- 1 while 1 -]', { allowPerl })).toEqual([
      expect.stringContaining('ran for more than'),
    ]);
  });

  test('with no perl on PATH the exit status is 3', async () => {
    const { file, folder } = scratch();
    vi.stubEnv('PATH', folder);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { status } = await warpas(
      'asm',
      file('a.sass', '[+ 1 +]'),
      '--allow-perl',
      '-o',
      file('out'),
    );
    expect(status).toBe(3);
  });
});

describe.each(allArchs().filter((arch) => !/[af]$/.test(arch)))('%s', (arch) => {
  test('nvdisasm reads the starter kernel, and its text assembles to the same instructions', async () => {
    const { file } = scratch();
    const listingOf = (bytes) => {
      const flags = ['-b', arch.replace('sm_', 'SM'), file('code.bin', bytes)];
      const { stdout, stderr } = spawnSync(nvdisasmsFor(arch)[0], flags, { encoding: 'utf8' });
      expect(stderr).toBe('');
      return stdout.replace(/^\s*\.headerflags.*$/gm, '');
    };
    const instructionsIn = (listing) =>
      listing.match(/(?<=\*\/[\s{]+)[@A-Z].*?(?=\s*[;}])/g).filter((text) => text !== 'NOP');
    const listing = listingOf((await assemble(await starterKernel(arch), { raw: true })).bytes);
    await warpas(
      'asm',
      file('pasted.sass', listing),
      '--arch',
      arch,
      '--raw',
      '--no-reuse',
      '-o',
      file('again.bin'),
    );
    expect(instructionsIn(listing).length).toBeGreaterThan(10);
    expect(instructionsIn(listingOf(readFileSync(file('again.bin'))))).toEqual(
      instructionsIn(listing),
    );
  });
});
