import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readCubin } from '../../src/object/cubin/read.js';
import { decodeCode } from '../../src/encoding/code.js';
import { formatOperation } from '../../src/encoding/format.js';
import { scratch, warpas } from '../support/cli.js';

const PRODUCTS = `.arch sm_50
.kernel products
MOV R1, RZ;
MOV R2, RZ;
FMUL R4, R1, R2;
FMUL R5, R1, R2;
EXIT;
`;

const HAZARD =
  '.arch sm_50\n--:-:1:-:1 S2R R0, SR_TID.X;\n--:-:-:-:1 MOV R1, R0;\n--:-:-:-:5 EXIT;\n';

/** Assembles text or bytes, and gives the command's result with the output's bytes. */
async function asm(source, ...flags) {
  const { file } = scratch();
  const output = file('out put');
  const result = await warpas('asm', file('my kernel.sass', source), '-o', output, ...flags);
  return { ...result, bytes: existsSync(output) ? readFileSync(output) : undefined };
}

function textOf(code, arch = 'sm_50') {
  return decodeCode(arch, code).map(({ operation }) => formatOperation(operation, 'source'));
}

describe('asm', () => {
  test('writes a cubin, and reports it as JSON', async () => {
    const { status, stdout, bytes } = await asm(PRODUCTS, '--json');
    expect(status).toBe(0);
    expect(textOf(readCubin(bytes).kernels[0].code)).toContain('FMUL R4, R1.reuse, R2.reuse');
    expect(JSON.parse(stdout)).toMatchObject({
      schema: 1,
      bytes: bytes.length,
      kernels: [{ name: 'products', arch: 'sm_50', instructions: 5 }],
      diagnostics: [],
    });
  });

  test('--raw needs no declarations, and pads to a bundle', async () => {
    const { bytes } = await asm('FFMA R0, R1, R2, R3;', '--raw', '--arch', '5.2');
    expect(textOf(bytes)).toEqual(['FFMA R0, R1, R2, R3', 'NOP', 'NOP']);
  });

  test('--no-reuse sets no flags', async () => {
    const { bytes } = await asm(PRODUCTS, '--raw', '--no-reuse');
    expect(textOf(bytes)).toContain('FMUL R4, R1, R2');
  });

  test('a hazard writes nothing, unless --no-check is given', async () => {
    expect(await asm(HAZARD)).toMatchObject({
      status: 1,
      bytes: undefined,
      stderr: expect.stringContaining('.sass:3:'),
    });
    expect(await asm(HAZARD, '--no-check')).toMatchObject({ status: 0, bytes: expect.any(Buffer) });
  });

  test('a mistake has status 2, and its place in the JSON', async () => {
    const { status, stdout, bytes } = await asm('.arch sm_50\n  MOV R0, nothing;', '--json');
    expect({ status, bytes }).toEqual({ status: 2, bytes: undefined });
    expect(JSON.parse(stdout).diagnostics).toMatchObject([
      { severity: 'error', line: 2, column: 11 },
    ]);
  });

  test('--into replaces one kernel and keeps the others', async () => {
    const { file } = scratch();
    const base = await asm(`${PRODUCTS}.kernel other\n.param i32 n\nEXIT;\n`);
    const into = ['--into', file('base.cubin', base.bytes), '-k', 'other'];
    const { bytes } = await asm('MOV R9, c[0x0][0x140];\nEXIT;', ...into);
    const kernelIn = (cubin, name) => readCubin(cubin).kernels.find((each) => each.name === name);
    expect(textOf(kernelIn(bytes, 'products').code)).toEqual(
      textOf(kernelIn(base.bytes, 'products').code),
    );
    expect(textOf(kernelIn(bytes, 'other').code)[0]).toBe('MOV R9, c[0x0][0x140]');
    expect(kernelIn(bytes, 'other').info.parameters).toHaveLength(1);
  });

  test('-k picks one of several kernels', async () => {
    const source = `${PRODUCTS}.kernel other\nEXIT;\n`;
    expect(textOf((await asm(source, '--raw', '-k', 'other')).bytes)[0]).toBe('EXIT');
    expect((await asm(source, '--raw')).stderr).toContain('give -k');
  });

  test('-E prints what the scripts wrote', async () => {
    const source = scratch().file('a.sass', '% for (const i of range(count))\nMOV R${i}, RZ;');
    expect((await warpas('asm', source, '-E', '-D', 'count=2')).stdout).toBe(
      'MOV R0, RZ;\nMOV R1, RZ;\n',
    );
  });

  test('names a base that is no cubin', async () => {
    const { stderr } = await asm(PRODUCTS, '--into', scratch().file('notes.txt', PRODUCTS));
    expect(stderr).toContain('notes.txt is not an ELF file');
  });

  test('refuses a binary file, and an output that is the source', async () => {
    expect((await asm((await asm(PRODUCTS)).bytes)).stderr).toContain('is a binary file');
    const source = scratch().file('a.sass', PRODUCTS);
    expect((await warpas('asm', source, '-o', source)).status).toBe(2);
    expect(readFileSync(source, 'utf8')).toBe(PRODUCTS);
  });

  test.each([
    ['CRLF and a BOM', `\ufeff${PRODUCTS.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${PRODUCTS}`, 'utf16le')],
    ['a Latin-1 comment', Buffer.from(`// café\n${PRODUCTS}`, 'latin1')],
    ['tabs', PRODUCTS.replaceAll(' ', '\t')],
    ['non-breaking spaces', PRODUCTS.replaceAll(' ', '\u00a0')],
    ['lower case', PRODUCTS.toLowerCase()],
    ['no final newline', PRODUCTS.trimEnd()],
    ['.arch 5.0', PRODUCTS.replace('sm_50', '5.0')],
  ])('gives the same bytes with %s', async (_, variant) => {
    expect((await asm(variant)).bytes).toEqual((await asm(PRODUCTS)).bytes);
  });
});

describe('init', () => {
  test.each(['sm_35', 'sm_52', 'sm_70', 'sm_75', 'sm_86', 'sm_90'])(
    'writes a right SAXPY for %s',
    async (arch) => {
      const { file } = scratch();
      const floats = (...values) => Buffer.from(new Float32Array(values).buffer);
      await warpas('init', file('saxpy.sass'), '--arch', arch);
      expect(await warpas('asm', file('saxpy.sass'), '-o', file('saxpy.cubin'))).toMatchObject({
        status: 0,
        stderr: '',
      });
      const x = file('x.bin', floats(1, 2, 3));
      const y = file('y.bin', floats(10, 20, 30, 40));
      const args = ['i32=3', 'f32=2', `in=${x}`, `inout=${y},${file('result.bin')}`].flatMap(
        (arg) => ['--arg', arg],
      );
      await warpas(
        'run',
        file('saxpy.cubin'),
        '--backend',
        'sim',
        '--grid',
        '2',
        '--block',
        '2',
        ...args,
      );
      expect(readFileSync(file('result.bin'))).toEqual(floats(12, 24, 36, 40));
    },
  );

  test('leaves an existing file alone', async () => {
    const path = scratch().file('mine.sass', 'mine');
    expect((await warpas('init', path, '--arch', '86')).status).toBe(2);
    expect(readFileSync(path, 'utf8')).toBe('mine');
  });
});
