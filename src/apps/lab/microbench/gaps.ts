/**
 * Shortens the gap in each dependent pair until the card's result is no longer the simulator's.
 *
 * A wrong result proves that a gap is too short. A right one does not prove that it is long enough:
 * one warp ran on an idle card, and a class has more opcodes than we try. So the profile only ever
 * raises a latency, and whatever the card does sooner stays in the report.
 */
import type { AnyDevice } from '../../../api/launch/backend.js';
import type { Arch } from '../../../target/arch.js';
import type { DeviceProfile } from '../../../target/profile.js';
import { machineOf } from '../../../target/machine.js';
import { simulatorDevice } from '../../../sim/device.js';
import { KernelError } from '../../../support/errors.js';
import { profileOf } from './measure.js';
import { pairsOf, runPair, scheduledGap, type DependentPair } from './pairs.js';
import { Rig } from './rig.js';

export interface GapResult {
  readonly name: string;
  /** The producer's. */
  readonly class: string;
  /** The cycles that we leave. */
  readonly scheduled: number;
  /** The shortest gap that gave the right result, unless even a long one did not. */
  readonly needed?: number;
  readonly verdict: 'enough' | 'needs more' | 'wrong';
}

export interface GapCase {
  readonly name: string;
  sweep(): Promise<GapResult>;
}

async function shortestGap(
  card: Rig,
  pair: DependentPair,
  scheduled: number,
): Promise<number | undefined> {
  const generous = scheduled + card.machine.maximumStall;
  const expected = await runPair(new Rig(card.arch, simulatorDevice()), pair, generous);
  async function isRight(gap: number): Promise<boolean> {
    try {
      return (await runPair(card, pair, gap)) === expected;
    } catch (error) {
      if (error instanceof KernelError) return false;
      throw error;
    }
  }
  if (!(await isRight(generous))) return undefined;
  let gap = (await isRight(scheduled)) ? scheduled : generous;
  const least = gap === scheduled ? 1 : scheduled + 1;
  while (gap > least && (await isRight(gap - 1))) gap--;
  return gap;
}

export async function gapCases(arch: Arch, device: AnyDevice): Promise<GapCase[]> {
  const card = new Rig(arch, device);
  return (await pairsOf(card)).map((pair) => {
    const name = `${pair.producer} -> ${pair.consumer.replace('#', '')}`;
    async function sweep(): Promise<GapResult> {
      const scheduled = scheduledGap(card.machine, pair);
      const needed = await shortestGap(card, pair, scheduled);
      const result = { name, class: card.classOf(pair.producer).name, scheduled, needed };
      if (needed === undefined) return { ...result, verdict: 'wrong' };
      return { ...result, verdict: needed > scheduled ? 'needs more' : 'enough' };
    }
    return { name, sweep };
  });
}

/** Raises the latency of each class by the most that any of its pairs fell short. */
export function carefulProfile(
  arch: Arch,
  device: AnyDevice,
  gaps: readonly GapResult[],
): DeviceProfile {
  const latencies: Record<string, number> = {};
  for (const [name, { latency }] of machineOf(arch).classes) {
    const own = gaps.filter((gap) => gap.class === name);
    const shortfall = Math.max(...own.map(({ needed = 0, scheduled }) => needed - scheduled));
    if (shortfall > 0) latencies[name] = latency + shortfall;
  }
  return profileOf(arch, device, { latencies });
}
