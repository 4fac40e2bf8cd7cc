import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkEquivalence } from '../../src/verify/equivalence.js';
import { kernelOf } from './snippet.js';

const SETUP = `
  S2R R0, SR_TID.X
  S2R R1, SR_CTAID.X
  MOV R2, c[0x0][0x140]
  MOV R3, c[0x0][0x144]
  ISETP.LT.AND P0, PT, R0, R1, PT`;

function reason(before, after, arch = 'sm_50') {
  const [old, fresh] = [before, after].map((text) => kernelOf(arch, `${text}\nEXIT`));
  const verdict = checkEquivalence(old, fresh);
  return verdict.equivalent ? 'equivalent' : verdict.reason;
}

/** Lines are parted by semicolons, and run after `SETUP`. */
function compare(before, after, arch = 'sm_50') {
  return reason(...[before, after].map((text) => `${SETUP}\n${text.replaceAll(';', '\n')}`), arch);
}

describe('accepts', () => {
  test.each([
    ['renaming', 'FADD R4, R0, R1; STS [R0], R4', 'FADD R9, R0, R1; STS [R0], R9'],
    ['swapped factors', 'FFMA R4, R0, -R1, R2; STS [R0], R4', 'FFMA R4, R1, -R0, R2; STS [R0], R4'],
    ['a rotated sum', 'IADD3 R4, R0, R1, R2; STS [R0], R4', 'IADD3 R4, R2, R0, R1; STS [R0], R4'],
    [
      'a permuted truth table',
      'LOP3.LUT R4, R0, R1, R2, 0xca; STS [R0], R4',
      'LOP3.LUT R4, R1, R2, R0, 0xe4; STS [R0], R4',
    ],
    ['a load past a load', 'LDS R4, [R0]; LDS R5, [R1]', 'LDS R5, [R1]; LDS R4, [R0]'],
    ['a store past another space', 'STS [R0], R1; LDG.E R4, [R2]', 'LDG.E R4, [R2]; STS [R0], R1'],
    ['separate local slots', 'STL [R0], R1; LDL R4, [R0+0x4]', 'LDL R4, [R0+0x4]; STL [R0], R1'],
    ['an added copy', 'STS [R0], R1', 'MOV R7, R1; STS [R0], R7'],
    ['a dropped DEPBAR', 'DEPBAR.LE SB5, 0x1; STS [R0], R1', 'STS [R0], R1'],
    ['an added NOP', 'STS [R0], R1', 'NOP; STS [R0], R1'],
    [
      'a guarded first write over any old value',
      '@P0 LDS R4, [R0]; @P0 STS [R1], R4',
      '@P0 LDS R3, [R0]; @P0 STS [R1], R3',
    ],
  ])('%s', (_, before, after) => expect(compare(before, after)).toBe('equivalent'));
});

describe('catches', () => {
  const otherValues = /reads other values/;
  const reordered = /changed places/;
  test.each([
    ['a swapped addend', 'FFMA R4, R0, R1, R2', 'FFMA R4, R0, R2, R1', otherValues],
    ['a swapped shift', 'SHL R4, R0, R1', 'SHL R4, R1, R0', otherValues],
    ['a sign left behind', 'FADD R4, R0, -R1', 'FADD R4, R1, -R0', otherValues],
    ['a lost sign', 'FMUL R4, R0, -R1', 'FMUL R4, R0, R1', /no counterpart/],
    [
      'a stale truth table',
      'LOP3.LUT R4, R0, R1, R2, 0xca',
      'LOP3.LUT R4, R1, R0, R2, 0xca',
      otherValues,
    ],
    ['swapped doubles', 'DMUL R4, R0, R2', 'DMUL R4, R2, R0', otherValues],
    ['a changed offset', 'STS [R0+0x4], R1', 'STS [R0+0x8], R1', /no counterpart/],
    ['a copy over a live value', 'STS [R0], R1', 'MOV R1, R2; STS [R0], R1', otherValues],
    ['a dropped guard', '@P0 STS [R0], R1', 'STS [R0], R1', /no counterpart/],
    ['a clobbered value', 'MOV R4, RZ; STS [R0], R1', 'MOV R1, RZ; STS [R0], R1', otherValues],
    ['a use before its write', 'MOV R1, RZ; STS [R0], R1', 'STS [R0], R1; MOV R1, RZ', otherValues],
    [
      'a split vector',
      'MOV R4, R0; MOV R5, R1; STS.64 [R0], R4',
      'MOV R4, R0; MOV R6, R1; STS.64 [R0], R4',
      otherValues,
    ],
    [
      'a guarded write that lost its old value',
      '@P0 MOV R1, RZ; STS [R0], R1',
      '@P0 MOV R4, RZ; STS [R0], R4',
      otherValues,
    ],
    [
      'a carry taken from another sum',
      'IADD R4.CC, R0, R1; IADD.X R5, R0, RZ; IADD R6.CC, R2, R3',
      'IADD R4.CC, R0, R1; IADD R6.CC, R2, R3; IADD.X R5, R0, RZ',
      otherValues,
    ],
    [
      'a load before a store',
      'STS [R0], R1; LDS R4, [R2]',
      'LDS R4, [R2]; STS [R0], R1',
      reordered,
    ],
    ['a load after a store', 'LDS R4, [R2]; STS [R0], R1', 'STS [R0], R1; LDS R4, [R2]', reordered],
    [
      "a neighbour's word",
      'STS [R0], R1; LDS R4, [R0+0x4]',
      'LDS R4, [R0+0x4]; STS [R0], R1',
      reordered,
    ],
    ['a generic load', 'STS [R0], R1; LD.E R4, [R2]', 'LD.E R4, [R2]; STS [R0], R1', reordered],
    ['two stores', 'STS [R0], R1; STS [R2], R3', 'STS [R2], R3; STS [R0], R1', reordered],
    [
      'a load before a barrier',
      'BAR.SYNC 0x0; LDS R4, [R2]',
      'LDS R4, [R2]; BAR.SYNC 0x0',
      reordered,
    ],
    ['a dropped store', 'STS [R0], R1', 'NOP', reordered],
    ['a repeated store', 'STS [R0], R1', 'STS [R0], R1; STS [R0], R1', /more often/],
    [
      'another branch target',
      '@P0 BRA A; MOV R4, RZ; A:; MOV R5, RZ',
      '@P0 BRA A; A:; MOV R4, RZ; MOV R5, RZ',
      /branches differ/,
    ],
  ])('%s', (_, before, after, expected) => expect(compare(before, after)).toMatch(expected));
});

const LOOP = `${SETUP}
  MOV R4, RZ
  MOV R5, RZ
  TOP:
  LDS R6, [R0]
  FFMA R4, R6, R2, R4
  FFMA R5, R6, R3, R5
  IADD R0, R0, 0x4
  ISETP.LT.AND P0, PT, R0, R1, PT
  @P0 BRA TOP
  STS [R1], R4
  STS [R1+0x4], R5`;

test('accumulators that start equal are told apart after the back edge', () => {
  const crossed = LOOP.replace('FFMA R4, R6, R2, R4', 'FFMA R7, R6, R2, R4').replace(
    '[R1], R4',
    '[R1], R7',
  );
  expect(reason(LOOP, crossed)).toMatch(/FFMA R7.* reads other values/);
});

test('a consistent renaming is accepted, and the same with one use left behind is not', () => {
  const orders = fc.shuffledSubarray([8, 9, 10, 11, 12, 13, 14], { minLength: 7 });
  const uses = LOOP.match(/\bR\d+/g)!.length;
  fc.assert(
    fc.property(orders, fc.nat(uses - 1), (order, forgotten) => {
      function rename(except) {
        let seen = 0;
        return LOOP.replace(/\bR(\d+)/g, (name, index) =>
          seen++ === except ? name : `R${order[index]}`,
        );
      }
      expect(reason(LOOP, rename(-1))).toBe('equivalent');
      expect(reason(LOOP, rename(forgotten))).toMatch(/reads other values/);
    }),
  );
});

test('code that it cannot see is a reason to refuse', () => {
  expect(reason('.raw 0xffffffffffffffff', '.raw 0xffffffffffffffff')).toMatch(/cannot be decoded/);
  expect(reason('FADD R4, R4, R5\nRET', 'FADD R4, R4, R6\nRET')).toMatch(
    /caller that cannot be seen/,
  );
});

test.each([
  ['WARPGROUP.ARRIVE', /asynchronous unit/],
  ['HGMMA.64x128x16.F32 R24, gdesc[UR4], R24, gsb0', /asynchronous unit/],
  ['USETMAXREG.DEALLOC.CTAPOOL 0x18', /what the warp owns/],
])('so is %s', (line, expected) => expect(reason(line, line, 'sm_90a')).toMatch(expected));

test.each([
  ['LDTM.x4 R4, tmem[UR4]', 'sm_100a', /asynchronous unit/],
  ['QMMA.SF.16832.F32.E4M3.E4M3.E8 R4, R8, R12, R4, R2, R3, URZ', 'sm_120a', /scaled by blocks/],
])('so is %s on %s', (line, arch, expected) => expect(reason(line, line, arch)).toMatch(expected));

test("a compiler's padding must stay", () => {
  const copy = 'LDGSTS.E [R0], [R6.64]';
  expect(reason(`@!PT LDS RZ, [RZ]\n${copy}`, copy, 'sm_86')).toMatch(/changed places/);
});
