import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { chipComparisons } from '../../tools/lint/chip-comparisons.js';

function complaints(code, file = 'src/passes/example.ts') {
  const found = new Linter().verify(code, [chipComparisons], file);
  return found.filter(({ ruleId }) => ruleId === 'target/no-chip-comparisons').length;
}

test.each([
  "arch === 'sm_90a'",
  'name === `sm_120`',
  "compareChips(name, 'sm_80') >= 0",
  "targetOf(arch).generation !== 'hopper'",
  "switch (family) { case 'volta': }",
  '({ kepler: 64 })[family]',
  'targetOf(arch).smVersion >= 80',
  'const { smVersion: number } = target',
  'archNumber(arch) < 70',
  'device.chip >= FIRST',
  "kernel.arch.endsWith('a')",
  'parseInt(arch.slice(3))',
  '/^sm_[89]/.test(name)',
  '/turing|other/.test(generation)',
])('it finds the comparison in %s', (code) => {
  expect(complaints(code)).toBeGreaterThan(0);
});

test.each([
  "fail('name the chip, as in --arch sm_86')",
  'targetOf(arch).features.reuseFlags',
  'before.arch !== after.arch',
  String.raw`/^sm_\d+$/.test(name)`,
])('it lets %s pass', (code) => {
  expect(complaints(code)).toBe(0);
});

test('the target may compare, and an exception must be in use', () => {
  expect(complaints("arch === 'sm_90'", 'src/target/arch.ts')).toBe(0);
  expect(complaints('nothing()', 'src/object/cubin/chip.ts')).toBe(1);
});
