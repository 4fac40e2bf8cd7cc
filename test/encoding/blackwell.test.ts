import { describe, expect, it } from 'vitest';
import { decodeCode, encodeCode } from '../../src/encoding/code.js';
import { stallControl } from '../../src/target/control.js';
import { effectsOf } from '../../src/encoding/effects.js';
import { listCode } from '../../src/encoding/fast/listing.js';
import { formatOperation } from '../../src/encoding/format.js';
import { readOperation } from '../../src/encoding/read.js';

function encode(arch, text, control = stallControl(1)) {
  return Buffer.from(encodeCode(arch, [{ operation: readOperation(text), control }]));
}

function names(accesses) {
  const name = ({ file, index, count }) => `${file}${index}${count > 1 ? `x${count}` : ''}`;
  return accesses.map(name).sort().join(' ');
}

// Each word is what ptxas wrote for one of our own programs, and each text what nvdisasm printed.
const COMPILED = [
  ['sm_100', 'LDCU.128 UR16, c[0x0][0x390]', '000f300008000c0000007200ff1077ac'],
  [
    'sm_100',
    'UTCHMMA.WS gdesc[UR16], gdesc[UR18], tmem[UR13], tmem[UR4], idesc[UR5], UR6, UP0',
    '0025d8000808000d00060412100075ea',
  ],
  [
    'sm_100',
    'UTCOMMA.4X gdesc[UR16], gdesc[UR18], tmem[UR13], tmem[UR4], idesc[UR5], tmem[UR6], UP0',
    '0003f4000800000d80060412100075ea',
  ],
  ['sm_100', 'LDTM.x4 R4, tmem[UR4]', '000fe2000814000000000004000479ee'],
  ['sm_100', 'STTM.16dp128bit.x2.EXPAND16BIT tmem[UR6], R4', '0201e2000809000600000004000079ed'],
  ['sm_100', 'LDG.E.ENL2.256 R8, R4, desc[UR4][R2.64]', '004ea20008121908fe0000040204797e'],
  [
    'sm_100',
    'FFMA2 R4, R4.F32x2.HI_LO, R6.F32x2.HI_LO, R8.reuse.F32x2.HI_LO',
    '100fe200000000080000000604047249',
  ],
  ['sm_100', 'UIADD3 UR6, UPT, UPT, UR8, 0x40, URZ', '008fc4000fffe0ff0000004008067890'],
  ['sm_100', 'F2FP.F16.E2M1.UNPACK_B R15, R9', '000fe200020402ff00000009ff0f723e'],
  ['sm_120', 'F2FP.F16.E2M1.UNPACK_B R15, R9', '000fe200020402ff00000009ff0f723e'],
  [
    'sm_120',
    'F2FP.SATFINITE.E4M3.F16.UNPACK_B_MERGE_C R4, R0.reuse, RZ',
    '080fe400048032ff00000000ff04723e',
  ],
  ['sm_120', 'UMOV.64 UR8, 0xfedcba9876543211', '000fc80008fedcba9876543211087482'],
  ['sm_120', 'IADD.64 R4, R4, R10', '000fe400078e02000000000a04047235'],
  [
    'sm_120',
    'OMMA.SF.16864.F32.E2M1.E2M1.E8 R16, R8, R4, R16, R6, R7, UR5',
    '000fde0000080010507006040810747f',
  ],
  ['sm_120', 'QMMA.16832.F32.E2M1.E3M2 R16, R8, R4, R16', '000fde000018ec10000000040810727a'],
  ['sm_120', 'STG.E.ENL2.256 desc[UR6][R2.64+0x1000], R4, R8', '000fe2000f121806f80080040208797f'],
  ['sm_120', 'IMNMX.U64 PT, PT, R10, R8, R10, !PT, !PT', '000fe40007ffe4000000000a080a7217'],
];

describe('a listing of sm_90 code', () => {
  it.each([
    [undefined, 'LDG.E R0, [R2.64]'],
    [118, 'LDG.E R0, [R2.64]'],
    [130, 'LDG.E R0, desc[UR6][R2.64]'],
  ])('from toolkit %s has %s', (toolkit, text) => {
    const code = encode('sm_90', 'LDG.E R0, desc[UR6][R2.64]');
    expect([...listCode('sm_90', code, toolkit)].join('')).toContain(` ${text} ;`);
  });
});

describe('Blackwell instructions', () => {
  it.each(COMPILED)('%s: %s', (arch, text, word) => {
    const bytes = Buffer.from(word, 'hex').reverse();
    const [{ operation, control }] = decodeCode(arch, bytes);
    expect(formatOperation(operation, 'source')).toBe(text);
    expect(encode(arch, text, control)).toEqual(bytes);
  });

  // The counts are those of the vectors in the matching PTX instructions.
  it.each([
    ['sm_100', 'LDCU.128 UR76, c[0x0][0x390]', '', 'UR76x4'],
    ['sm_100', 'LDTM.x128 R0, tmem[UR70]', 'UR70', 'R0x128'],
    ['sm_100', 'LDTM.16dp256bit.x4 R16, tmem[UR4]', 'UR4', 'R16x16'],
    ['sm_100', 'STTM.16dp128bit.x2 tmem[UR6], R4', 'R4x4 UR6', ''],
    ['sm_100', 'LDG.E.ENL2.256 R8, R4, desc[UR4][R2.64]', 'R2x2 UR4x2', 'R4x4 R8x4'],
    ['sm_100', 'LDG.E.ENL2.256 R8, R4, desc[UR4][R2.64], 0xb1', 'R2x2 UR4x2', 'R4 R8x3'],
    ['sm_120', 'STG.E.ENL2.256 desc[UR6][R2.64], R4, R8, 0x3d', 'R2x2 R4x3 R8x2 UR6x2', ''],
    ['sm_100', 'FMUL2 R4, R8.F32x2.HI_LO, R6.F32', 'R6 R8x2', 'R4x2'],
    [
      'sm_100',
      'UTCHMMA gdesc[UR16], gdesc[UR18], tmem[UR12], tmem[UR4], idesc[UR5], UP0',
      'UP0 UR12 UR16x2 UR18x2 UR4 UR5',
      '',
    ],
    ['sm_120', 'STG.E.ENL2.256 desc[UR6][R2.64], R4, R8', 'R2x2 R4x4 R8x4 UR6x2', ''],
    ['sm_120', 'IADD.64 R4, R6, UR64', 'R6x2 UR64x2', 'R4x2'],
    ['sm_120', 'UMOV.64 UR8, 0x1', '', 'UR8x2'],
    [
      'sm_120',
      'OMMA.SF.16864.F32.E2M1.E2M1.E8 R16, R8, R4, R20, R6, R7, UR5',
      'R20x4 R4x2 R6 R7 R8x4 UR5',
      'R16x4',
    ],
  ])('%s: %s reads %s and writes %s', (arch, text, reads, writes) => {
    const effects = effectsOf(arch, readOperation(text));
    expect([names(effects.reads), names(effects.writes)]).toEqual([reads, writes]);
  });

  it('have UR63 as a register like any other', () => {
    const code = encode('sm_120', 'UMOV UR63, URZ');
    expect([code[2], code[4]]).toEqual([63, 255]);
  });

  it('take a 64-bit immediate as signed or unsigned, and no larger one', () => {
    expect(encode('sm_120', 'UMOV.64 UR8, -0x1')).toEqual(
      encode('sm_120', 'UMOV.64 UR8, 0xffffffffffffffff'),
    );
    expect(() => encode('sm_120', 'UMOV.64 UR8, 0x10000000000000000')).toThrow(/does not fit/);
  });

  it('refuse a 64-bit immediate that has been rounded', () => {
    const operation = readOperation('UMOV.64 UR8, 0x1');
    const operands = [operation.operands[0], { kind: 'integer', value: 2 ** 60 }];
    const instruction = { operation: { ...operation, operands }, control: stallControl(1) };
    expect(() => encodeCode('sm_120', [instruction])).toThrow(/does not fit/);
  });

  it('refuse operands that share a field and are not consecutive', () => {
    const text = 'UTCHMMA gdesc[UR16], gdesc[UR18], tmem[UR12], tmem[UR4], idesc[UR9], UP0';
    expect(() => encode('sm_100a', text)).toThrow(/cannot take this register here/);
  });

  it('say which chips have an instruction that this one lacks', () => {
    expect(() => encode('sm_120a', 'LDTM R4, tmem[UR4]')).toThrow(
      /sm_120a has no instruction LDTM/,
    );
  });
});
