import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { opcodeNames } from '../../tools/lint/opcode-names.js';

function complaints(code, file = 'src/passes/example.ts') {
  const found = new Linter().verify(code, [opcodeNames], file);
  return found.filter(({ ruleId }) => ruleId === 'traits/no-opcode-names').length;
}

test.each([
  "opcode === 'FFMA'",
  "text.startsWith('BAR.SYNC_ALL')",
  '/^(?:LDG|other)$/.test(opcode)',
  '({ DEPBAR: 1 })',
  '`@${guard} MOV value, ${other};`',
  "'--:-:-:-:1 LDS value, [address];'",
])('it finds the opcode in %s', (code) => {
  expect(complaints(code)).toBe(1);
});

test('prose and the semantics may name an opcode', () => {
  expect(complaints("fail('the kernel runs off its end, with no EXIT')")).toBe(0);
  expect(complaints("opcode === 'FFMA'", 'src/sim/semantics/float.ts')).toBe(0);
});
