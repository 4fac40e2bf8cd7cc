import { describe, expect, test } from 'vitest';
import { allTargets, makeCase, runCase, samplesOf } from '../../tools/fuzz/harness.js';

const SEED = 1;
const CASES = 200;

describe.each(await allTargets())('the $name parser', (target) => {
  test('accepts its samples', async () => {
    for (const sample of await samplesOf(target)) await target.run(sample);
  });

  test('accepts or cleanly refuses damaged copies', async () => {
    const samples = await samplesOf(target);
    const outcomes = [];
    for (let number = 0; number < CASES; number++) {
      outcomes.push({
        number,
        ...(await runCase(target, makeCase(target, samples, SEED, number))),
      });
    }
    expect(outcomes.filter(({ kind }) => kind === 'crashed')).toEqual([]);
    expect(outcomes.map(({ kind }) => kind)).toContain('refused');
  });
});

test('the harness reports an exception that is not a refusal', async () => {
  const target = {
    name: 'careless',
    form: 'binary',
    run: (input) => Buffer.from(input).readInt32LE(),
  };
  expect(await runCase(target, Uint8Array.of(1))).toMatchObject({ kind: 'crashed' });
});
