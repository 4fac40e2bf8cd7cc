import { describe, expect, test } from 'vitest';
import { compareDevices } from '../../../src/apps/gpu-test/compare.js';
import { randomCase } from '../../../src/apps/gpu-test/random-suite.js';
import { carefulProfile, gapCases } from '../../../src/apps/lab/microbench/gaps.js';
import { pairsOf, runPair, scheduledGap } from '../../../src/apps/lab/microbench/pairs.js';
import { Rig } from '../../../src/apps/lab/microbench/rig.js';
import { machineOf } from '../../../src/target/machine.js';
import { formatProfile, parseProfile } from '../../../src/target/profile.js';
import { simulatorDevice } from '../../../src/sim/device.js';
import { warpas } from '../../support/cli.js';

test.each(['sm_35', 'sm_50', 'sm_75', 'sm_90', 'sm_100', 'sm_120'])(
  'a random kernel runs on %s',
  async (arch) => {
    const result = await compareDevices(simulatorDevice(), simulatorDevice(), randomCase(arch, 99));
    expect(result).toEqual({ name: 'random 99', seed: 99, agrees: true });
  },
);

test.each(['sm_60', 'sm_86', 'sm_120'])(
  'on %s, each pair shows an old value, and passes at our gap',
  async (arch) => {
    const rig = new Rig(arch, simulatorDevice());
    const pairs = await pairsOf(rig);
    expect(pairs.length).toBeGreaterThan(50);
    for (const pair of pairs) {
      const gap = scheduledGap(rig.machine, pair);
      const early = await runPair(rig, { ...pair, producer: 'NOP' }, gap);
      expect(await runPair(rig, pair, gap), `${pair.producer}; ${pair.consumer}`).not.toBe(early);
    }
  },
);

describe('a simulated card whose latency differs from ours', async () => {
  const arch = 'sm_86';
  const stock = machineOf(arch);
  const rig = new Rig(arch, simulatorDevice());
  const [pair] = await pairsOf(rig);
  const { name, latency } = rig.classOf(pair.producer);
  const scheduled = scheduledGap(stock, pair);

  async function sweep(change) {
    const machine = machineOf(arch, { latencies: { [name]: latency + change } });
    const card = simulatorDevice({ machine });
    const gap = await (await gapCases(arch, card))[0].sweep();
    return { gap, profile: parseProfile(formatProfile(carefulProfile(arch, card, [gap])), 'p') };
  }

  test.each([1, 8])('by %d more is found, and the profile makes up for it', async (change) => {
    const { gap, profile } = await sweep(change);
    expect(gap).toMatchObject({ scheduled, needed: scheduled + change, verdict: 'needs more' });
    expect(profile.source).toBe('simulated');
    const profiled = machineOf(arch, profile.machine);
    expect(scheduledGap(profiled, pair)).toBe(gap.needed);
    for (const each of await pairsOf(rig)) {
      expect(scheduledGap(profiled, each)).toBeGreaterThanOrEqual(scheduledGap(stock, each));
    }
  });

  test('by less is reported, and stays out of the profile', async () => {
    const { gap, profile } = await sweep(-1);
    expect(gap).toMatchObject({ needed: scheduled - 1, verdict: 'enough' });
    expect(profile.machine).toEqual({ latencies: {} });
  });

  test('is told apart from one that is wrong at any gap', async () => {
    const card = { name: 'idle', run: () => ({}) };
    const gap = await (await gapCases(arch, card))[0].sweep();
    expect(gap).toMatchObject({ needed: undefined, verdict: 'wrong' });
    expect(carefulProfile(arch, card, [gap]).machine).toEqual({ latencies: {} });
  });
});

test('a flag of the thorough test is refused without it', async () => {
  const { status, stderr } = await warpas('gpu', 'test', '--seed', '3');
  expect(stderr).toContain('--seed needs --thorough');
  expect(status).toBe(2);
});
