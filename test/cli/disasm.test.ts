import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { reassemble } from '../../tools/measure/cubins/edits.js';
import { fatbin } from '../../tools/fuzz/containers.js';
import { scratch, warpas } from '../support/cli.js';

const SOURCE =
  '.arch sm_50\n.kernel first\nTOP:\nMOV R1, c[0x0][0x20];\n@!PT BRA TOP;\nEXIT;\n.kernel second\nEXIT;';

async function sample() {
  const { file, folder } = scratch();
  const bytes = Buffer.from(await reassemble(SOURCE));
  return { file, folder, bytes, cubin: file('in.cubin', bytes) };
}

describe('disasm', () => {
  test('writes source that asm turns back into the file', async () => {
    const { file, cubin, bytes } = await sample();
    expect(await warpas('disasm', cubin, '-o', file('out.sass'))).toEqual({
      status: 0,
      stdout: '',
      stderr: '',
    });
    await warpas('asm', file('out.sass'), '-o', file('out.cubin'));
    expect(readFileSync(file('out.cubin'))).toEqual(bytes);
  });

  test("lists one kernel in nvdisasm's text, or as JSON", async () => {
    const { cubin } = await sample();
    const { stdout } = await warpas('disasm', cubin, '-k', 'first', '--format', 'nvdisasm');
    expect(stdout).toContain('/*0008*/ MOV R1, c[0x0][0x20] ;\n/*0010*/ @!PT BRA 0x0 ;\n');
    expect(stdout).not.toContain('second');
    const { kernels } = JSON.parse(
      (await warpas('disasm', cubin, '-k', 'second', '--json')).stdout,
    );
    expect(kernels).toMatchObject([{ name: 'second', arch: 'sm_50', undecoded: 0 }]);
    expect(kernels[0].instructions[0]).toEqual({ address: 8, text: 'EXIT' });
  });

  test('--raw takes any bytes back to themselves', async () => {
    const { file } = scratch();
    const bytes = Buffer.from(
      Array.from({ length: 320 }, (_, index) => (index * index * 37 + 11) % 251),
    );
    await warpas('disasm', file('in.bin', bytes), '--raw', '--arch', '5.0', '-o', file('out.sass'));
    await warpas('asm', file('out.sass'), '--raw', '--no-check', '-o', file('out.bin'));
    expect(readFileSync(file('out.bin'))).toEqual(bytes);
    expect(await warpas('disasm', file('in.bin'), '--raw')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('give --arch'),
    });
  });

  test('gives a file for each cubin of a container', async () => {
    const { file, folder, bytes } = await sample();
    const container = file('two.fatbin', fatbin({ chip: 50, bytes }, { chip: 50, bytes }));
    expect((await warpas('disasm', container)).stderr).toContain('holds 2 cubins');
    await warpas('disasm', container, '-o', `${folder}/sources/`);
    expect(readdirSync(file('sources')).filter((name) => name.endsWith('.sass'))).toHaveLength(2);
  });

  test.each([
    ['cut short', (bytes) => bytes.subarray(0, 700), 'truncated or damaged'],
    [
      'with a wild section table',
      (bytes) => bytes.fill(0x7f, 0x28, 0x30),
      'the section table would end',
    ],
    ['with a wrong class', (bytes) => bytes.fill(9, 4, 5), 'ELF has no class 9'],
    ['for a later chip', (bytes) => bytes.fill(190, 0x30, 0x31), 'sm_190'],
    ['with stray bytes in its header', (bytes) => bytes.fill(1, 12, 13), 'source cannot describe'],
  ])('refuses a cubin %s, and leaves the old output', async (_, damage, message) => {
    const { file, bytes } = await sample();
    const { status, stderr } = await warpas(
      'disasm',
      file('bad.cubin', damage(bytes)),
      '-o',
      file('out.sass', 'old'),
    );
    expect([status, readFileSync(file('out.sass'), 'utf8')]).toEqual([2, 'old']);
    expect(stderr).toContain(message);
  });
});
