import { describe, expect, it } from 'vitest';
import { effectsOf } from '../../src/encoding/effects.js';
import { readOperation } from '../../src/encoding/read.js';

function names(accesses) {
  const name = ({ file, index, count }) =>
    file === 'CC' ? file : `${file}${index}${count > 1 ? `x${count}` : ''}`;
  return accesses.map(name).sort().join(' ');
}

describe('reads and writes', () => {
  it.each([
    ['sm_35', 'LD.E.64 R4, [R2+0x8]', 'R2x2', 'R4x2'],
    ['sm_35', 'IMAD.U32.U32.HI.X R1, R2, R3, R4', 'CC R2 R3 R4', 'R1'],
    ['sm_50', '@!P1 LDG.E.128 R4, [R2]', 'P1 R2x2', 'R4x4'],
    ['sm_50', 'STS.64 [R1+0x8], R6', 'R1 R6x2', ''],
    ['sm_50', 'IADD R0.CC, R1, RZ', 'R1', 'CC R0'],
    ['sm_50', 'IADD.X R0, R1, R2', 'CC R1 R2', 'R0'],
    ['sm_50', 'F2F.F64.F32 R2, R5', 'R5', 'R2x2'],
    ['sm_50', 'TLD.B.LZ.P R8, R1, R2, 0x0, 1D, 0x7', 'R1 R2', 'R8x3'],
    ['sm_50', 'R2P PR, R3, 0x5', 'R3', 'P0 P2'],
    ['sm_50', 'P2R R3, PR, RZ, 0x42', 'P1 P6', 'R3'],
    ['sm_70', 'IADD3 R0, P2, R1, R2, RZ', 'R1 R2', 'P2 R0'],
    ['sm_75', 'IMAD.WIDE R2, R0, UR4, R6', 'R0 R6x2 UR4', 'R2x2'],
    ['sm_75', 'HMMA.1688.F32 R8, R2, R4, R12', 'R12x4 R2x2 R4', 'R8x4'],
    ['sm_86', 'LDG.E.64 R4, [R2.64]', 'R2x2 UR4x2', 'R4x2'],
    ['sm_75', 'LDG.E.SYS R8, [R24.U32+UR4]', 'R24 UR4x2', 'R8'],
    ['sm_75', 'LDG.E.SYS R8, [R24.64+UR4]', 'R24x2 UR4x2', 'R8'],
    ['sm_86', 'LDL R4, [R1+0x4]', 'R1', 'R4'],
    ['sm_86', 'LDGSTS.E.BYPASS.128 [R1], desc[UR6][R2.64], P3', 'P3 R1 R2x2 UR6x2', ''],
    ['sm_86', 'RET.REL.NODEC R20 0x0', 'R20x2', ''],
    ['sm_90', 'VIADD R0, R2, 0x1', 'R2', 'R0'],
  ])('%s %s', (arch, text, reads, writes) => {
    const effects = effectsOf(arch, readOperation(text));
    expect([names(effects.reads), names(effects.writes)]).toEqual([reads, writes]);
  });
});

describe('reuse slots', () => {
  it.each([
    ['sm_50', 'FFMA R0, R1, R2, R3', [0, 1, 2]],
    ['sm_50', 'LDS R0, [R1]', [undefined]],
    ['sm_86', 'FFMA R0, R1, c[0x0][0x160], R3', [0, 2]],
    ['sm_61', 'F2F.F32.F16 R0, R1.H1', [undefined]],
    ['sm_61', 'F2F.F32.F64 R0, R2', [1]],
    ['sm_70', 'IMAD.WIDE R6, R15, c[0x0][0x1c8], R4', [0, 2]],
    ['sm_70', 'FADD R0, R1, R2', [0, 2]],
    ['sm_35', 'FFMA R0, R1, R2, R3', [undefined, undefined, undefined]],
  ])('%s %s', (arch, text, slots) => {
    expect(effectsOf(arch, readOperation(text)).reads.map(({ slot }) => slot)).toEqual(slots);
  });
});
