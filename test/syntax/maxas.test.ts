import { describe, expect, test } from 'vitest';
import { encodeRaw } from '../../src/ir/encode.js';
import { decodeCode } from '../../src/encoding/code.js';
import { formatOperation } from '../../src/encoding/format.js';
import { runPasses } from '../../src/passes/pipeline.js';
import { readSource } from '../../src/syntax/read.js';
import { errorsOf, kernelOf, textsOf } from './support.js';

/** Each line as maxas takes it, and what nvdisasm 11.8 shows for the bits that maxas makes of it. */
const SPELLINGS = [
  ['FADD.RN R0, R1, 1.5', 'FADD R0, R1, 1.5'],
  ['FADD R0, R1, inf', 'FADD R0, R1, +INF'],
  ['FADD32I R0, R1, 0x3f800001', 'FADD32I R0, R1, 1.0000001192092895508'],
  ['FADD32I R0, R1, -0.3', 'FADD32I R0, R1, -0.30000001192092895508'],
  ['DFMA.RN R0, R2, -R4, R6', 'DFMA R0, R2, -R4, R6'],
  ['IADD32I R0, R1, 0xffffffff', 'IADD32I R0, R1, -0x1'],
  ['IADD3 R0, R1, -5, R3', 'IADD3 R0, R1, 0xffffb, R3'],
  ['LEA.HI.X R0, R1, R2, R3, 0', 'LEA.HI.X R0, R1, R2, R3'],
  ['LEA R0, R1, R2, 0', 'LEA R0, R1, R2'],
  ['LOP.AND R0, R1, ~0x1f', 'LOP.AND R0, R1, 0x1f.INV'],
  ['LOP.AND R0, R1, R2.INV', 'LOP.AND R0, R1, ~R2'],
  ['LOP.AND R0, R1, c[0x0][0x140].INV', 'LOP.AND R0, R1, ~c[0x0][0x140]'],
  ['LOP.AND.NZ PT, RZ, R1, 1', 'LOP.AND.NZ RZ, R1, 0x1'],
  ['LOP32I.AND R0, R1, -32', 'LOP32I.AND R0, R1, 0xffffffe0'],
  ['XMAD.U16.U16 R0, R1.H0, R2.H0, R3', 'XMAD R0, R1, R2, R3'],
  ['XMAD.S16 R0, R1, R2, R3', 'XMAD.S16.U16 R0, R1, R2, R3'],
  ['XMAD.U16 R0, R1, R2, R3', 'XMAD R0, R1, R2, R3'],
  ['XMAD.U16.S16.PSL R0, R1.H1, 0xffff, R3', 'XMAD.U16.S16.PSL R0, R1.H1, -0x1, R3'],
  ['XMAD.MRG R0, R1, c[0x0][0x140].H0, RZ', 'XMAD.MRG R0, R1, c[0x0] [0x140], RZ'],
  ['F2F.F32.F16 R0, R1.H0', 'F2F.F32.F16 R0, R1'],
  ['F2F.F16.F32.RN R0, R1', 'F2F.F16.F32 R0, R1'],
  ['F2I.S32.F32.ROUND R0, R1', 'F2I.S32.F32 R0, R1'],
  ['I2F.F32.U8 R0, R1.B0', 'I2F.F32.U8 R0, R1'],
  ['MOV32I R0, -1', 'MOV32I R0, 0xffffffff'],
  ['MOV32I R0, 1.0', 'MOV32I R0, 0x3f800000'],
  ['MOV32I R0, -0.5', 'MOV32I R0, 0xbf000000'],
  ['MOV32I R0, inf', 'MOV32I R0, 0x7f800000'],
  ['MOV32I R0, 1', 'MOV32I R0, 0x1'],
  ['TLD.B.LZ.P R0, R4, R5, 0x0, 1D, 0xf', 'TLD.B.LZ.P R0, R4, R5, 0x0, 1D, 0xf'],
  ['TLD.B.LZ.T R0, R4, R5, 0x0, 1D, 0x1', 'TLD.B.LZ.T R0, R4, R5, 0x0, 1D, 0x1'],
  ['TLDS.LZ.P RZ, R0, R4, 0x50, 1D, R', 'TLDS.LZ.P RZ, R0, R4, 0x50, 1D, R'],
  ['TLDS.LZ.NODEP.T R2, R0, R4, 0x50, 1D, RGBA', 'TLDS.LZ.NODEP.T R2, R0, R4, 0x50, 1D, RGBA'],
  ['LDG.E.CI.32 R0, [R2 + -4]', 'LDG.E.CI R0, [R2+-0x4]'],
  ['LDG.E.CS R0, [R2-4]', 'LDG.E.CI R0, [R2+-0x4]'],
  ['LDG.E.CV.S16 R0, [R2 4]', 'LDG.E.CV.S16 R0, [R2+0x4]'],
  ['STG.E.CI [R2], R0', 'STG.E.CS [R2], R0'],
  ['STG.E.CV [R2], R0', 'STG.E.WT [R2], R0'],
  ['LDS.U.32 R0, [4x<4>]', 'LDS.U.32 R0, [0x10]'],
  ['LDS.32 R0, [R1]', 'LDS R0, [R1]'],
  ['LDS.U R0, [R1]', 'LDS.U.32 R0, [R1]'],
  ['LDS R0, [RZ + 8]', 'LDS R0, [0x8]'],
  ['STS.32 [R1], R0', 'STS [R1], R0'],
  ['LDC.32 R0, c[0x3][0x10]', 'LDC R0, c[0x3][0x10]'],
  ['LDC.IL.64 R0, c[0x3][R1]', 'LDC.64.IL R0, c[0x3][R1]'],
  ['RED.E.ADD.F16x2.FTZ.RN [R2+8], R4', 'RED.E.ADD.F16x2.RN [R2+0x8], R4'],
  ['VOTE.EQ RZ, P1, P0', 'VOTE.EQ P1, P0'],
  ['VADD.S32.S32.MIN R0, R1, R2, R3', 'VADD.MIN R0, R1, R2, R3'],
  ['VMAD.U8.U8 R0, R1.B1, R2.B0, R3', 'VMAD.U8.U8 R0, R1.B1, R2, R3'],
  ['DP4A.U32.S32 R0, R1, R2, R3', 'IDP.4A.U8.S8 R0, R1, R2, R3'],
  ['DP4A R0, R1, R2, R3', 'IDP.4A.U8.U8 R0, R1, R2, R3'],
  ['DP2A.LO.S32.S32 R0, R1, R2, R3', 'IDP.2A.LO.S16.S8 R0, R1, R2, R3'],
  ['DP2A.HI R0, R1, R2, R3', 'IDP.2A.HI.U16.U8 R0, R1, R2, R3'],
];

test.each(SPELLINGS)('`%s` is `%s`', async (written, expected) => {
  const { instructions } = await kernelOf(`${written};`, { arch: 'sm_61' });
  expect(formatOperation(instructions[0].operation, 'nvdisasm')).toBe(
    expected.replace('] [', ']['),
  );
});

test('a sign on the first factor is kept, where maxas drops it', async () => {
  const source = 'FFMA R0, -R1, R2, R3;\nFMUL R0, -R1, -R2;\nFMUL R0, -R1, 2;';
  expect(await textsOf(source)).toEqual([
    'FFMA R0, R1, -R2, R3',
    'FMUL R0, R1, R2',
    'FMUL R0, R1, -2',
  ]);
});

test('a float is cut to fit only when standing in for maxas, and then with a warning', async () => {
  const source = 'FADD R0, R1, 0.1666;\nDMUL R0, R2, 0.3;';
  expect(await errorsOf(source)).toHaveLength(2);
  expect(await textsOf(source, { asMaxas: true })).toEqual([
    'FADD R0, R1, 0.16656494140625',
    'DMUL R0, R2, 0.2998046875',
  ]);
  expect((await readSource(source, { asMaxas: true })).warnings).toHaveLength(2);
});

test.each(['RED.E.ADD.TYPE [R2], R4', 'ATOM.E.ADD.TYPE R8, [R2+0x10], R4'])(
  'on sm_50, `%s` on halves gets the bits that maxas gives it',
  async (line) => {
    const bytesOf = async (type, options = {}) => {
      return encodeRaw(await kernelOf(`--:-:-:-:1 ${line.replace('TYPE', type)};`, options));
    };
    expect(await bytesOf('F16x2.FTZ.RN', { asMaxas: true })).toEqual(await bytesOf('U128'));
    expect(await errorsOf(`${line.replace('TYPE', 'F16x2.FTZ.RN')};`)).toHaveLength(1);
  },
);

test('such an atomic takes one register, which may have a name', async () => {
  const source = `<REGISTER_MAPPING>\n2-3 : ptr<0-1>\n5 ~ pair\n</REGISTER_MAPPING>
    --:-:-:-:6 MOV pair, RZ;
    --:1:-:-:2 RED.E.ADD.F16x2.FTZ.RN [ptr], pair;`;
  const finished = runPasses(await kernelOf(source, { asMaxas: true }));
  const [, { operation }] = decodeCode('sm_50', encodeRaw(finished));
  expect(formatOperation(operation, 'nvdisasm')).toBe('RED.E.ADD.U128 [R2], R5');
});

describe('XMAD macros', () => {
  test('expand under their guard', async () => {
    const source =
      '@P0 XMAD.LO R0, R1, R2, R0, R4;\nXMAD.S16.U16.LO2 R0, R1, 7, R3;\nXMAD.LO2C R0, R1, c[0x0][0x8], R3;';
    expect(await textsOf(source)).toEqual([
      '@P0 XMAD.MRG R4, R1, R2.H1, RZ',
      '@P0 XMAD R0, R1, R2, R0',
      '@P0 XMAD.PSL.CBCC R0, R1.H1, R4.H1, R0',
      'XMAD.S16.U16 R0, R1, 0x7, R3',
      'XMAD.S16.U16.PSL R0, R1.H1, 0x7, R0',
      'XMAD R0, R1, c[0x0][0x8], R3',
      'XMAD.PSL R0, R1, c[0x0][0x8].H1, R0',
    ]);
  });

  test('wait for their own steps outside a schedule block', async () => {
    const { instructions } = await kernelOf('--:-:-:-:1 XMAD.LO2 R0, R1, R2, R3;');
    expect(instructions.map(({ control }) => control.stall)).toEqual([6, 1]);
  });

  test.each([
    'XMAD.LO R1, R1, R2, R3, R4;',
    'XMAD.LO R0, R1, R2, R3, R3;',
    'XMAD.LO2C R2, R1, R2, R3;',
  ])('refuse `%s`, which would compute something else', async (source) => {
    expect(await errorsOf(source)).toEqual([expect.stringContaining('would overwrite')]);
  });
});

test('the header comments declare the kernel', async () => {
  const header = [
    '# Kernel: scale',
    '# SharedSize: 4096',
    '# Params(2):',
    '#\tord:addr:size:align',
    '#\t0:0x140:4:0 param_n,',
    '#\t1:0x148:8:0',
  ];
  const { kernels } = await readSource(`${header.join('\n')}\nEXIT;\n# SharedSize: 1`);
  expect(kernels[0]).toMatchObject({ name: 'scale', arch: 'sm_50', info: { sharedBytes: 4096 } });
  expect(kernels[0].info.parameters).toMatchObject([
    { offset: 0, size: 4 },
    { offset: 8, size: 8 },
  ]);
});

test.each([' ', '\t', '  '])('the header declares a texture with %j between words', async (gap) => {
  const texture = '# c[0x0][0x140]: texA (the value is 0)'.replaceAll(' ', gap);
  const { kernels } = await readSource(`# Kernel: scale\n${texture}\nEXIT;`);
  expect(kernels[0].info.textures).toEqual(['texA']);
});
