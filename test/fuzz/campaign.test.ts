import { expect, test } from 'vitest';
import { LIMITS, runCampaign } from '../../tools/fuzz/campaign.js';
import { makeCase, samplesOf } from '../../tools/fuzz/harness.js';
import { TARGETS } from './planted.js';

const module = new URL('planted.ts', import.meta.url).href;

test.each([
  ['throws', {}, /RangeError/],
  ['throws', { slowSeconds: 0 }, /took [\d.]+ s/],
  ['hangs', { hangSeconds: 2 }, /hung/],
  ['hoards', { megabytes: 256 }, /over 256 MB/],
  ['dies', {}, /killed the process/],
])('finds a parser that %s, under %o', async (name, changes, expected) => {
  const limits = { ...LIMITS, ...changes };
  const { faults } = await runCampaign({ module, target: name, seed: 1, seconds: 0.1, limits });
  const [{ number, detail }] = faults.values();
  expect(detail).toMatch(expected);
  if ('slowSeconds' in changes) return;
  const target = TARGETS.find((each) => each.name === name);
  expect(makeCase(target, await samplesOf(target), 1, number)[0]).not.toBe(1);
});
