import { describe, expect, test } from 'vitest';
import { makeCase, runCase, samplesOf } from '../../tools/fuzz/harness.js';
import { TARGETS } from '../../tools/fuzz/targets.js';

const SEED = 1;
const CASES = 200;

describe.each(TARGETS)('the $name parser', (target) => {
  test('accepts its samples', async () => {
    for (const sample of await samplesOf(target)) {
      expect(await runCase(target, sample)).toMatchObject({ kind: 'accepted', detail: '' });
    }
  });

  test('accepts or cleanly refuses damaged copies', async () => {
    const samples = await samplesOf(target);
    const outcomes = [];
    for (let number = 0; number < CASES; number++) {
      const input = makeCase(target, samples, SEED, number);
      outcomes.push({ number, ...(await runCase(target, input)) });
    }
    expect(outcomes.filter(({ kind }) => kind === 'fault')).toEqual([]);
    expect(outcomes.map(({ kind }) => kind)).toContain('refused');
    const deep = outcomes.filter(({ passedFirstStage }) => passedFirstStage);
    expect(deep.length).toBeGreaterThan(CASES / 10);
  });
});
