import { expect, test } from 'vitest';
import { valuesAfter } from './harness.js';

test.each([
  ['sm_50', 'VSHL.UD.U32.U32.W.ACC R3, R0, R1, R2', [0x40000000, 30, 7], 7],
  ['sm_35', 'VSHR R3, R0, R1, R2', [0x80000000, 0xffffffff, 0], 0xffffffff],
  ['sm_50', 'VSET.GT.U32.U32.MAX R3, R0, R1, R2', [2, 1, 0x80000000], 0x80000000],
  ['sm_50', 'VMAD.U8.U8.SAT R3, -R0, R1, R2', [2, 3, 1], 0xfffffffb],
])('on %s, %s', (arch, text, inputs, result) => {
  const loads = inputs.map((value, index) => `MOV32I R${index}, 0x${value.toString(16)}`);
  expect(valuesAfter(arch, [...loads, text].join(';'), 'R3')).toEqual([result]);
});
