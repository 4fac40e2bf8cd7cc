/** The dependent pairs of `kernels-sass/microbench/pairs.sass`, and a kernel for each at any gap. */
import { effectsOf } from '../../../encoding/effects.js';
import { readOperation } from '../../../encoding/read.js';
import { knownResultLatency } from '../../../target/latencies.js';
import type { Machine } from '../../../target/machine.js';
import { upTo } from '../tile/tile.js';
import type { Rig } from './rig.js';

/** It also carries what the template needs around the two. */
export interface DependentPair {
  readonly producer: string;
  readonly consumer: string;
}

/** None where the hardware itself holds a consumer back, as Kepler does. */
export async function pairsOf(rig: Rig): Promise<DependentPair[]> {
  if (rig.machine.interlocked) return [];
  const pairs = await rig.list<DependentPair>('pairs');
  return pairs.filter(({ producer }) => rig.classOf(producer).completion === 'fixed');
}

/** The cycles that the scheduler leaves between the two. */
export function scheduledGap(machine: Machine, pair: DependentPair): number {
  const producer = readOperation(pair.producer);
  const consumer = readOperation(pair.consumer.replace(/\w+#/, '0x0'));
  const { writes } = effectsOf(machine.arch, producer);
  const { reads } = effectsOf(machine.arch, consumer);
  const gaps = writes.flatMap((write) => {
    return reads.map((read) => knownResultLatency(machine, producer, write, consumer, read));
  });
  return Math.max(...gaps);
}

/** Runs the pair with this many cycles between the two, and gives a sum of the consumer's results. */
export function runPair(rig: Rig, pair: DependentPair, gap: number): Promise<number> {
  const { maximumStall } = rig.machine;
  const apart = upTo(Math.ceil(gap / maximumStall)).map((index) => {
    return rig.stalling(Math.min(maximumStall, gap - index * maximumStall));
  });
  const { completion, loads, stores } = rig.classOf(pair.consumer);
  const isPlain = completion === 'fixed' || loads || stores;
  const job = { pair, apart, consumerControl: isPlain ? undefined : rig.chained(pair.consumer) };
  return rig.evaluate({ name: `pair-${gap}`, template: 'pairs', job });
}
