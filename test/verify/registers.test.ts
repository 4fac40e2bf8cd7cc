import { expect, test } from 'vitest';
import { checkKernel } from '../../src/verify/check.js';
import { found, kernelOf } from './snippet.js';

test.each([
  ['sm_50', 'LDS.64 R3, [R0]'],
  ['sm_50', 'STS.128 [R0], R6'],
  ['sm_50', 'LDG.E R0, [R3]'],
  ['sm_70', 'DADD R0, R2, R5'],
  ['sm_86', 'IMAD.WIDE R1, R4, R5, R6'],
  ['sm_86', 'ULDC.64 UR5, c[0x0][0x160]'],
])('%s: `%s` is misaligned', (arch, line) => {
  expect(found(arch, `--:-:-:-:1 ${line}`)).toEqual(['misaligned-register@0']);
});

test('the last register of a vector must be declared too', () => {
  const line = '--:-:1:-:1 LDS.128 R8, [R0]';
  expect(found('sm_50', line, { registers: 12 })).toEqual([]);
  expect(found('sm_50', line, { registers: 11 })).toEqual(['register-count@0']);
});

test('from Volta on, the hardware keeps the last two registers', () => {
  const line = '--:-:-:-:1 MOV R9, RZ';
  expect(found('sm_70', line, { registers: 12 })).toEqual([]);
  expect(found('sm_70', line, { registers: 11 })).toEqual(['?register-count@0']);
  expect(found('sm_70', line, { registers: 9 })).toEqual(['register-count@0']);
});

test('a vector cannot run into RZ', () => {
  expect(found('sm_50', '--:-:1:-:1 LDS.128 R252, [R0]')).toEqual(['register-count@0']);
});

test('code without control codes, and words that cannot be decoded, are said to be unchecked', () => {
  expect(found('sm_50', 'MOV R0, R1\nMOV R2, R0')).toEqual(['?unchecked@0']);
  expect(found('sm_50', '--:-:-:-:1 .raw 0xffffffffffffffff')).toEqual(['?unchecked@0']);
});

function unwritten(text) {
  const lines = text.replace(/^\s*(?!\s|\w+:$)/gm, '--:-:-:Y:f ');
  return checkKernel(kernelOf('sm_50', lines)).map(
    ({ severity, message }) => `${severity}: ${message}`,
  );
}

test('a register that nothing writes is reported once', () => {
  expect(unwritten('MOV R0, R1\nMOV R2, R1\nMOV R3, R0')).toEqual([
    'warning: `R1` is read, but never written before',
  ]);
});

test('a register that only one path writes is told apart', () => {
  const code = `ISETP.LT.AND P0, PT, RZ, RZ, PT
    @P0 BRA JOIN
    MOV R1, RZ
    JOIN:
    STS [R1], RZ`;
  expect(unwritten(code)).toEqual([
    'warning: `R1` is read, but on some path it is never written before',
  ]);
});

test('what a caller wrote is still written after a call that others make too', () => {
  const code = `CAL HELPER
    MOV R1, RZ
    CAL HELPER
    MOV R2, R1
    EXIT
    HELPER:
    RET`;
  expect(unwritten(code)).toEqual([]);
});
