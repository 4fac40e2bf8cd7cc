import { expect, test } from 'vitest';
import { finish } from './support.js';

test('a read is flagged only when the next one in its slot will hit', async () => {
  const { texts } = await finish('FADD R8, R0, R1;\n FADD R9, R0, R2;\n FADD R10, R1, R0;');
  expect(texts).toEqual(['FADD R8, R0.reuse, R1', 'FADD R9, R0, R2', 'FADD R10, R1, R0']);
});

test.each([
  ['a write', 'FADD R8, R0, R1;\n MOV R0, RZ;\n FADD R9, R0, R2;'],
  ["the instruction's own write", 'FADD R0, R0, R1;\n FADD R9, R0, R2;'],
  ['a load of a vector', 'FADD R8, R1, R4;\n LDS.128 R0, [R5];\n FADD R9, R1, R6;'],
  ['a jump target', 'FADD R8, R0, R1;\n TOP: FADD R9, R0, R2;\n @P0 BRA TOP;'],
])('nothing is kept across %s', async (_, source) => {
  expect((await finish(source)).texts.join()).not.toContain('reuse');
});

test.each([
  ['sm_35', 0],
  ['sm_50', 4],
  ['sm_86', 2],
])('three registers in turn give the most hits that the cache of %s allows', async (arch, hits) => {
  const lines = Array.from({ length: 9 }, (_, at) => `FADD R${10 + at}, R${at % 3}, R${20 + at};`);
  expect((await finish(lines.join('\n'), arch)).counts.reuseHits).toBe(hits);
});

test('written flags are kept, and no more are added', async () => {
  const source = 'FADD R8, R0.reuse, R1;\n FADD R9, R0, R1;';
  expect((await finish(source)).texts).toEqual(['FADD R8, R0.reuse, R1', 'FADD R9, R0, R1']);
});

test('the pass can be left out', async () => {
  const { texts } = await finish('FADD R8, R0, R1;\n FADD R9, R0, R1;', 'sm_50', { reuse: false });
  expect(texts.join()).not.toContain('reuse');
});
