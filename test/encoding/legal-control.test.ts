import { expect, test } from 'vitest';
import { targetOf, allArchs } from '../../src/target/arch.js';
import { controlRulesOf } from '../../src/encoding/control-rules.js';
import { readControl } from '../../src/encoding/control-text.js';
import {
  allowsReadScoreboard,
  allowsStall,
  allowsWait,
  allowsWriteScoreboard,
  illegalityOf,
} from '../../src/encoding/legal-control.js';
import { readOperation } from '../../src/encoding/read.js';
import { opcodesOf, resolveOperation } from '../../src/encoding/resolve.js';

const operationOf = (arch, text) => resolveOperation(arch, readOperation(text));

function obstacle(arch, line) {
  const [control, ...rest] = line.split(' ');
  return illegalityOf(arch, operationOf(arch, rest.join(' ')), readControl(arch, control))?.cause;
}

test.each([
  ['sm_35', 'K:0x44 MOV R0, R1'],
  ['sm_50', '--:-:-:-:0 FFMA R0, R1.reuse, R2, R3'],
  ['sm_50', '--:-:-:Y:f FFMA R0, R1.reuse, R2.reuse, R3.reuse'],
  ['sm_50', '--:1:2:-:d IMAD R0, R1, R2, R3'],
  ['sm_50', '--:-:1:-:2 VMAD R0, R1, R2, R3'],
  ['sm_70', '--:-:-:Y:0 MEMBAR.SC.GPU'],
  ['sm_86', '--:-:-:-:b FFMA R0, R1.reuse, R2.reuse, R3.reuse'],
  ['sm_86', '--:-:-:Y:4 FFMA R0, R1.reuse, R2, R3'],
  ['sm_86', '3f:1:-:Y:f STS [R0], R1'],
])('on %s, `%s` is legal', (arch, line) => {
  expect(obstacle(arch, line)).toBeUndefined();
});

test.each([
  ['sm_50', '--:-:1:-:6 FFMA R0, R1, R2, R3', 'write barrier'],
  ['sm_61', '--:1:-:-:5 EXIT', 'read barrier'],
  ['sm_50', '--:-:1:-:2 VMAD.U8.U8 R0, R1, R2, R3', 'write barrier'],
  ['sm_70', '--:-:-:-:0 MEMBAR.SC.GPU', 'a stall of 0 without `Y`'],
  ['sm_75', '--:-:-:-:c MOV R0, R1', 'a stall of 12 without `Y`'],
  ['sm_86', '--:-:1:-:1 STS [R0], R1', 'write barrier'],
  ['sm_86', '--:-:-:Y:4 FFMA R0, R1.reuse, R2.reuse, R3.reuse', 'reuse flags'],
  ['sm_90', '--:-:-:Y:0 FFMA R0, R1.reuse, R2, R3', 'reuse flags'],
  ['sm_90a', '--:-:-:-:0 NOP', 'a stall of 0'],
])('on %s, `%s` is illegal', (arch, line, cause) => {
  expect(obstacle(arch, line)).toContain(cause);
});

test('reuse flags count when they come from `.flip`', () => {
  const move = operationOf('sm_86', 'MOV R0, 0x1');
  const flipped = { ...move, flippedBits: 1n << 122n };
  expect([move, flipped].map((each) => allowsStall('sm_86', each, 2, false))).toEqual([
    true,
    false,
  ]);
  expect(allowsStall('sm_86', flipped, 2, true)).toBe(true);
});

test('each scoreboard field can be asked about alone', () => {
  const fieldsOf = (text) => {
    const questions = [allowsReadScoreboard, allowsWriteScoreboard, allowsWait];
    return questions.map((allows) => allows('sm_86', operationOf('sm_86', text)));
  };
  expect(fieldsOf('LDS R0, [R1]')).toEqual([true, true, true]);
  expect(fieldsOf('STS [R1], R0')).toEqual([true, false, true]);
  expect(fieldsOf('EXIT')).toEqual([false, false, true]);
});

test('one operation gets each chip its own answer', () => {
  const nop = operationOf('sm_50', 'NOP');
  const answers = (['sm_50', 'sm_86', 'sm_50'] as const).map((arch) => {
    return allowsStall(arch, nop, 0, false);
  });
  expect(answers).toEqual([true, false, true]);
});

test.each(allArchs().filter((arch) => targetOf(arch).family !== 'kepler'))(
  'every opcode of %s has a rule',
  (arch) => {
    expect(opcodesOf(arch).filter((opcode) => !controlRulesOf(arch).get(opcode)?.usual)).toEqual(
      [],
    );
  },
);
