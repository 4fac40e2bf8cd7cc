import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { allArchs } from '../../src/target/arch.js';
import { decodeCode, encodeCode } from '../../src/encoding/code.js';
import { formatControl, readControl } from '../../src/encoding/control-text.js';
import { formatOperation } from '../../src/encoding/format.js';
import { layoutOf } from '../../src/encoding/layout.js';
import { listCode } from '../../src/encoding/fast/listing.js';
import { readOperation } from '../../src/encoding/read.js';

function encode(arch, text, control = arch.startsWith('sm_3') ? 'K:1' : '--:-:-:-:1') {
  return encodeCode(arch, [
    { operation: readOperation(text), control: readControl(arch, control) },
  ]);
}

function listed(arch, bytes) {
  return [...listCode(arch, bytes)].join('');
}

function firstWord(arch, bytes) {
  const { controlBytes, instructionBytes } = layoutOf(arch);
  return Buffer.from(bytes.slice(controlBytes, controlBytes + instructionBytes))
    .reverse()
    .toString('hex');
}

// Each word is what ptxas wrote for one of our own programs, and each text what nvdisasm printed.
const COMPILED = [
  ['sm_35', 'K:1', 'ISETP.LT.U32.AND P1, PT, R8, 0x2, PT', 'b3101c00011c203d'],
  ['sm_35', 'K:1', 'LDG.E.T R16, [R16]', '600210857f9c4041'],
  ['sm_35', 'K:0', 'FFMA R87, R32, R36, R87', 'cc015c00121c815e'],
  ['sm_50', '--:-:6:-:1', 'LDG.E.128 R4, [R2+0x400]', 'eed6200040070204'],
  ['sm_50', '--:-:-:-:1', 'XMAD.MRG R11, R10, R8.H1, RZ', '5b007fa800870a0b'],
  ['sm_50', '--:-:6:-:1', 'TLDS.LZ.T RZ, R6, R6, 0x50, 1D, R', 'da00050ffff70606'],
  ['sm_50', '--:-:2:-:0', 'DFMA R4, R16, c[0x2][0x0], R10', '4b70050800071004'],
  ['sm_61', '--:-:1:-:f', 'HFMA2.SAT R8, R4, R5, R8', '5d00040100570408'],
  ['sm_61', '--:-:-:-:3', 'IDP.4A.S8.U8 R7, R7, R5, R0', '53fa000000570707'],
  ['sm_70', '--:-:-:-:1', '@!PT SHFL.IDX PT, RZ, RZ, RZ, RZ', '000fe200000e00ff000000fffffff389'],
  ['sm_70', '01:-:-:Y:5', 'LOP3.LUT R8, R8, R5, RZ, 0xc0, !PT', '001fca00078ec0ff0000000508087212'],
  ['sm_75', '08:-:6:Y:e', 'HMMA.1688.F32 R12, R4, R9, R12', '008f5c000000100c00000009040c723c'],
  ['sm_75', '--:-:-:-:1', 'ULDC.64 UR4, c[0x0][0x160]', '000fe20000000a000000580000047ab9'],
  [
    'sm_86',
    '--:3:-:-:1',
    'LDGSTS.E.BYPASS.LTC128B.128.ZFILL [R12], desc[UR4][R14.64], P0',
    '0005e20008141d44000000000e0c7fae',
  ],
  [
    'sm_86',
    '08:-:-:-:1',
    'FSETP.GEU.AND P1, PT, |R8|.reuse, 1.175494350822287508e-38, PT',
    '048fe20003f2e200008000000800780b',
  ],
  ['sm_90', '02:-:-:Y:5', 'IMAD.WIDE.U32 R2, R13, 0x10, R2', '002fca00078e0002000000100d027825'],
  ['sm_90', '--:-:-:-:1', 'STG.E.128 desc[UR10][R2.64], R24', '000fe2000c101d0a0000001802007986'],
];

describe('compiled instructions', () => {
  it.each(COMPILED)('%s %s %s', (arch, control, text, word) => {
    const bytes = encode(arch, text, control);
    expect(firstWord(arch, bytes)).toBe(word);
    const [decoded] = decodeCode(arch, bytes);
    expect(formatOperation(decoded.operation, 'source')).toBe(text);
    expect(formatControl(arch, decoded.control)).toBe(control);
  });
});

describe('what nvdisasm hides', () => {
  it('names a memory descriptor in source, and leaves it out of a listing', () => {
    const bytes = encode('sm_86', 'LDG.E R2, desc[UR8][R16.64]');
    expect(firstWord('sm_86', bytes)).toBe('000fe2000c1e19000000000810027981');
    expect(listed('sm_86', bytes)).toBe('/*0000*/ LDG.E R2, [R16.64] ;\n');
  });

  it('gives a load with no descriptor the one that ptxas uses', () => {
    expect(encode('sm_86', 'LDG.E R2, [R16.64]')).toEqual(
      encode('sm_86', 'LDG.E R2, desc[UR4][R16.64]'),
    );
  });

  it("keeps a NaN's payload", () => {
    const bytes = encode('sm_86', 'FADD R0, R1, -QNAN(0x3fffff)');
    expect(firstWord('sm_86', bytes).slice(16, 24)).toBe('ffffffff');
    expect(formatOperation(decodeCode('sm_86', bytes)[0].operation, 'source')).toBe(
      'FADD R0, R1, -QNAN(0x3fffff)',
    );
    expect(listed('sm_86', bytes)).toBe('/*0000*/ FADD R0, R1, -QNAN ;\n');
  });

  it('keeps bits with no name as flips', () => {
    const bytes = encode('sm_86', 'NOP');
    bytes[4] ^= 1;
    expect(formatOperation(decodeCode('sm_86', bytes)[0].operation, 'source')).toBe(
      'NOP .flip 0x100000000',
    );
  });

  it('does not list reuse flags that a yield voids', () => {
    const bytes = encode('sm_75', 'FFMA R0, R1.reuse, R2, R3', '--:-:-:Y:1');
    expect(listed('sm_75', bytes)).toBe('/*0000*/ FFMA R0, R1, R2, R3 ;\n');
    expect(decodeCode('sm_75', bytes)[0].operation.operands[1]).toMatchObject({ reuse: true });
  });
});

describe('a Kepler bundle with no control word', () => {
  const words = [0x12007ffffc1c003cn, ...Array(7).fill(0x85800000001c3c02n)];
  const bytes = new Uint8Array(BigUint64Array.from(words).buffer);

  it('is listed as eight instructions', () => {
    const lines = listed('sm_35', bytes).trimEnd().split('\n');
    expect(lines).toHaveLength(8);
    expect(lines.slice(0, 2)).toEqual(['/*0000*/ BRA 0x0 ;', '/*0008*/ NOP ;']);
  });

  it('comes back as it was', () => {
    expect(encodeCode('sm_35', decodeCode('sm_35', bytes))).toEqual(bytes);
  });

  it('is listed whole, and marked as undecoded, when all eight are real instructions', () => {
    const real = new Uint8Array(BigUint64Array.from(words.with(3, 0x18000000001c003cn)).buffer);
    expect(listed('sm_35', real).split('\n')[3]).toBe('/*0018*/ EXIT ;');
    expect(decodeCode('sm_35', real)[0].operation.opcode).toBe('.raw');
    expect(encodeCode('sm_35', decodeCode('sm_35', real))).toEqual(real);
  });

  it('gets a proper control word once an edit moves it', () => {
    const exit = decodeCode('sm_35', encode('sm_35', 'EXIT'))[0];
    const moved = encodeCode('sm_35', [exit, ...decodeCode('sm_35', bytes)]);
    expect(new BigUint64Array(moved.buffer)[0]).toBe(0x0800000000000080n);
  });
});

describe('any bytes', () => {
  it.each(['sm_35', 'sm_52', 'sm_75', 'sm_90'])('come back from their text on %s', (arch) => {
    const length = 2 * layoutOf(arch).bundleBytes;
    fc.assert(
      fc.property(fc.uint8Array({ minLength: length, maxLength: length }), (bytes) => {
        const reread = decodeCode(arch, bytes).map(({ operation, control }) => ({
          operation: readOperation(formatOperation(operation, 'source')),
          control: readControl(arch, formatControl(arch, control)),
        }));
        expect(encodeCode(arch, reread)).toEqual(bytes);
      }),
      { numRuns: 200 },
    );
  });

  it('are refused if they end inside a bundle', () => {
    expect(() => decodeCode('sm_50', new Uint8Array(40))).toThrow(/units of 32 bytes/);
  });
});

describe('padding', () => {
  it.each(allArchs())('fills the bundle with NOPs on %s', (arch) => {
    const opcodes = decodeCode(arch, encode(arch, 'EXIT')).map(({ operation }) => operation.opcode);
    expect(opcodes).toEqual(['EXIT', ...Array(layoutOf(arch).bundleInstructions - 1).fill('NOP')]);
  });
});
