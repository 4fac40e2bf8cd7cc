import { describe, expect, test } from 'vitest';
import { loadKernel } from '../../../src/object/cubin/load.js';
import { readCubin } from '../../../src/object/cubin/read.js';
import { formatOperation } from '../../../src/encoding/format.js';
import { assemble } from '../../../src/api/assemble.js';

async function build(source, options = {}) {
  const { bytes, kernels } = await assemble(source, {
    file: 'my file.sass',
    check: false,
    ...options,
  });
  const texts = kernels[0].instructions.map(({ operation }) =>
    formatOperation(operation, 'source'),
  );
  return { bytes, texts, cubin: readCubin(bytes) };
}

describe('declarations', () => {
  test('lay out parameters as C does, and name their words', async () => {
    const { cubin, texts } = await build(`.arch sm_50\n.kernel k
      .param u8 flag\n.param ptr p\n.param i32 m, n\n.param bytes blob size=20 align=16\n.texture image
      MOV R0, p[1];\nMOV R1, n;\nMOV R2, blob[4];\nMOV R3, image;\nEXIT;`);
    const layout = cubin.kernels[0].info.parameters.map(({ offset, size }) => [offset, size]);
    expect(layout).toEqual([
      [0, 1],
      [8, 8],
      [16, 4],
      [20, 4],
      [32, 20],
    ]);
    expect(texts.slice(0, 4).map((text) => text.slice(-6, -1))).toEqual([
      '0x14c',
      '0x154',
      '0x170',
      '0x174',
    ]);
  });

  test('give each texture its slot across the file', async () => {
    const { cubin } = await build(
      '.arch sm_50\n.kernel a\n.texture x\nEXIT;\n.kernel b\n.texture y, x\nEXIT;',
    );
    const { constantBanks, textures } = loadKernel(cubin, cubin.kernels[1], () => 0);
    expect(textures).toEqual([
      { name: 'x', slot: 0 },
      { name: 'y', slot: 1 },
    ]);
    expect([...constantBanks.get(0).subarray(0x140)]).toEqual([1, 0, 0, 0, 0, 0, 0, 0]);
  });

  test("put Hopper's shared memory after the part that the system keeps", async () => {
    const { cubin, texts } = await build('.arch sm_90\n.shared 256\nMOV R0, SHARED_BASE;\nEXIT;');
    expect(texts[0]).toBe('MOV R0, 0x400');
    expect(cubin.kernels[0]).toMatchObject({ name: 'my_file', info: { sharedBytes: 256 } });
    expect(cubin.elf.sections.at(-1).size).toBe(0x500);
  });

  test('-k picks one of several kernels', async () => {
    const { cubin } = await build('.arch sm_50\n.kernel a\nEXIT;\n.kernel b\nEXIT;', {
      kernel: 'b',
    });
    expect(cubin.kernels.map(({ name }) => name)).toEqual(['b']);
  });

  test.each([
    ['.sharde 4', /unknown directive `.sharde`/],
    ['.param float x', /the type of `.param` must be one of ptr, bytes/],
    ['.param i32 x, x', /has declared `x` already/],
    ['.param bytes x', /`bytes` needs `size=`/],
    ['.param bytes x size=5000', /more than 4096 bytes of parameters/],
    ['.param i32 x\n.param i32 y offset=2', /parameters that overlap/],
    ['.registers 256', /from 0 to 255/],
    ['.shared 4\n.shared 8', /has declared this already/],
    ['.shared 4 size=8', /takes no `size=` here/],
    ['.block 64, 32', /blocks of 1 to 1024 threads/],
    ['.arch sm_86', /has declared `.arch` otherwise/],
    ['.word 1', /needs an `.elf` line/],
    ['.constant table NOWHERE', /no label or anchor `NOWHERE`/],
    ['EXIT;\n.kernel k', /there is a kernel `k` already/],
  ])('refuse %s', async (lines, message) => {
    await expect(build(`.arch sm_50\n.kernel k\n${lines}\nEXIT;`)).rejects.toThrow(message);
  });

  test('report every mistake, each at its place', async () => {
    const error = await build('.arch sm_50\n.shared x\n.block 1, "2"\nEXIT;').catch((each) => each);
    expect(error.diagnostics.map(({ location }) => [location.line, location.column])).toEqual([
      [2, 9],
      [3, 11],
    ]);
  });
});

describe('--into', () => {
  const BASE = `.arch sm_50\n.kernel a\n.param ptr p\n.shared 64\nMOV R9, p;\nEXIT;\n.kernel b\nMOV R1, RZ;\nEXIT;`;

  test('inherits what is not declared, and recounts the rest', async () => {
    const base = await build(BASE);
    const { cubin } = await build('MOV R2, RZ;\nBAR.SYNC 0x0;\nEXIT;', {
      into: base.bytes,
      kernel: 'a',
    });
    const expected = {
      sharedBytes: 64,
      parameters: [{ offset: 0, size: 8 }],
      registers: 3,
      barriers: 1,
    };
    expect(cubin.kernels[0].info).toMatchObject(expected);
    expect(cubin.kernels[1].code).toEqual(base.cubin.kernels[1].code);
  });

  test('adds shared memory, textures and constants', async () => {
    const source =
      '.kernel b\n.shared 32\n.texture t\n.constant c 7, DONE\nMOV R0, t;\nDONE:\nEXIT;';
    const { cubin } = await build(source, { into: (await build(BASE)).bytes });
    expect(cubin.kernels[1].info).toMatchObject({ sharedBytes: 32, textures: ['t'] });
    expect([...loadKernel(cubin, cubin.kernels[1], () => 0).constantBanks.get(2)]).toEqual([
      7, 0, 0, 0, 0x10, 0, 0, 0,
    ]);
  });

  test('names the kernels when the source has another', async () => {
    const error = await build('.kernel c\nEXIT;', { into: (await build(BASE)).bytes }).catch(
      (each) => each,
    );
    expect(error.diagnostics[0]).toMatchObject({
      message: expect.stringContaining('has no kernel `c`'),
      notes: ['choose one with -k: it has a, b'],
    });
  });
});
