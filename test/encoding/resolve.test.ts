import { describe, expect, it } from 'vitest';
import { formatOperation } from '../../src/encoding/format.js';
import { FIRST_VIRTUAL, mapRegisters } from '../../src/target/operation.js';
import { readOperation } from '../../src/encoding/read.js';
import { resolveOperation } from '../../src/encoding/resolve.js';

function resolved(arch, text) {
  return formatOperation(resolveOperation(arch, readOperation(text)), 'source');
}

function refusal(arch, text) {
  try {
    return `accepted as ${resolved(arch, text)}`;
  } catch (error) {
    return [error.message, ...error.notes].join('; ');
  }
}

describe('other spellings', () => {
  it.each([
    ['sm_50', 'LOP.AND R0, R1, 0xffffffe0', 'LOP.AND R0, R1, -0x20'],
    ['sm_50', 'FADD32I R0, R1, 0x3f800000', 'FADD32I R0, R1, 1'],
    ['sm_50', 'MOV32I R0, 1.5', 'MOV32I R0, 0x3fc00000'],
    ['sm_50', 'MOV R0, R1, 0xf', 'MOV R0, R1'],
    ['sm_50', 'LDS R0, [RZ+0x8]', 'LDS R0, [0x8]'],
    ['sm_50', 'FFMA.SAT.FTZ R0, R1, R2, R3', 'FFMA.FTZ.SAT R0, R1, R2, R3'],
    ['sm_86', 'IADD3 R0, PT, PT, R1, R2, RZ', 'IADD3 R0, R1, R2, RZ'],
    ['sm_86', 'IMAD.U32 R0, RZ, RZ, R2', 'IMAD.MOV.U32 R0, RZ, RZ, R2'],
    ['sm_86', 'IMAD.SHL.U32 R0, R1, 0x10000, RZ', 'IMAD.U32 R0, R1, 0x10000, RZ'],
    ['sm_86', 'FMUL R0, R1, 0.1', 'FMUL R0, R1, 0.10000000149011611938'],
  ])('%s %s', (arch, text, expected) => {
    expect(resolved(arch, text)).toBe(expected);
  });

  it('keeps unallocated registers and labels', () => {
    const named = mapRegisters(readOperation('@P0 LDS.128 R4, [R1+0x10]'), (register) => {
      return { ...register, index: FIRST_VIRTUAL + register.index };
    });
    expect(resolveOperation('sm_50', named)).toEqual(named);
    expect(resolved('sm_86', 'BRA `(LOOP)')).toBe('BRA LOOP');
  });
});

describe('a value that does not fit', () => {
  it.each([
    ['sm_50', 'IADD R0, R1, 0x80000', /from -0x80000 to 0x7ffff/],
    ['sm_50', 'FMUL R0, R1, 0.1', /top 20 bits.*nearest value that fits is 0.100006103515625/],
    ['sm_50', 'MOV R0, c[0x0][0x142]', /in steps of 4/],
    ['sm_50', 'LDS R0, [R1+0x800000]', /does not fit operand 2 of LDS/],
    ['sm_50', 'MOV32I R0, 0x100000000', /does not fit/],
    ['sm_86', 'DADD R0, R2, 0.1', /does not fit/],
    ['sm_86', 'FADD R0, R2, 1e+39', /does not fit/],
    ['sm_86', 'UMOV UR64, 0x1', /from UR0 to UR62, or URZ/],
    ['sm_86', 'SHFL.IDX PT, R0, R1, 0x20, 0x1f', /from 0x0 to 0x1f/],
  ])('is refused: %s %s', (arch, text, message) => {
    expect(refusal(arch, text)).toMatch(message);
  });
});

describe('a spelling with no encoding', () => {
  it.each([
    ['sm_50', 'FFMAA R0, R1, R2, R3', /did you mean FFMA\?/],
    ['sm_50', 'IDP.4A.S8.S8 R0, R1, R2, R3', /exists on .*sm_61/],
    ['sm_50', 'FFMA.FTX R0, R1, R2, R3', /no modifier .FTX.*did you mean .FTZ/],
    ['sm_50', 'ISETP.LT P0, PT, R0, R1, PT', /modifier is missing/],
    ['sm_50', 'FFMA R0, R1, R2', /no form with `R, R, R`/],
    ['sm_50', 'FFMA R0, |R1|, R2, R3', /cannot take `\|…\|` on operand 2/],
    ['sm_50', 'S2R R0, SR_TID.Q', /not a name that S2R knows/],
    ['sm_50', '@P0 SSY 0x40', /cannot have a guard/],
    ['sm_86', '@P0 UMOV UR4, 0x1', /takes UP0 to UP6 as its guard/],
  ])('is explained: %s %s', (arch, text, message) => {
    expect(refusal(arch, text)).toMatch(message);
  });
});
