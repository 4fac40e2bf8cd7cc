import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bufferArgument } from '../../src/sim/launch/launch.js';
import { programOf } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';
import { assemble } from '../../src/api/assemble.js';

const sourceOf = (name) => readFileSync(new URL(`cases/${name}.sass`, import.meta.url), 'utf8');

async function divergentWrites(source) {
  const { warnings } = await assemble(source);
  return warnings.filter(({ kind }) => kind === 'divergent-write');
}

test('votes and shuffles stay below a barrier', async () => {
  const [{ instructions }] = (await assemble(sourceOf('hoisted-vote'))).kernels;
  const opcodes = instructions.map(({ operation }) => operation.opcode);
  const [warp, block] = [opcodes.indexOf('WARPSYNC'), opcodes.indexOf('BAR')];
  for (const part of [opcodes.slice(warp, block), opcodes.slice(block)]) {
    expect(part.filter((each) => /VOTE|SHFL/.test(each)).sort()).toEqual(['SHFL', 'VOTE']);
  }
});

test('both arms of a branch read the uniform value from before it', async () => {
  const { kernels, warnings } = await assemble(sourceOf('uniform-diverged'));
  const out = new Uint32Array(32);
  const setup = { grid: [1, 1, 1], block: [32, 1, 1], arguments: [bufferArgument(out)] } as const;
  simulate(programOf(kernels[0]), setup);
  expect([...out.slice(0, 4)]).toEqual([111, 143, 111, 143]);
  expect(warnings).toEqual([]);
});

test('a uniform write in one arm gets a warning', async () => {
  expect(await divergentWrites(sourceOf('uniform-write-diverged'))).toMatchObject([
    { severity: 'warning', message: expect.stringContaining('`a`'), location: { line: 13 } },
  ]);
});

test('but not where every lane branches alike', async () => {
  const source = sourceOf('uniform-write-diverged').replace('SR_TID', 'SR_CTAID');
  expect(await divergentWrites(source)).toEqual([]);
});

test.each([
  [111, 0],
  [112, 1],
])('setting it to %i there gives %i warnings', async (value, count) => {
  const source = sourceOf('uniform-write-diverged');
  const changed = source.replace('UIADD3 a, a, 1, URZ', `UMOV a, ${value}`);
  expect(await divergentWrites(changed)).toHaveLength(count);
});
