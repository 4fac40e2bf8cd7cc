/** The dependent pairs of `kernels-sass/self-test/pairs.json`, and a kernel for each at any gap. */
import { standardReservedSharedBytes } from '../../../object/kernel-info.js';
import { archNumber } from '../../../target/arch.js';
import { effectsOf } from '../../../encoding/effects.js';
import { readOperation } from '../../../encoding/read.js';
import { knownResultLatency } from '../../../target/latencies.js';
import type { Machine } from '../../../target/machine.js';
import { readText } from '../../../host/files.js';
import { packageFile } from '../../../support/package-files.js';
import { upTo } from '../tile/tile.js';
import type { Rig } from './rig.js';

interface Entry {
  readonly chips?: readonly [first: number, last?: number];
}

interface Link extends Entry {
  readonly setUp?: readonly string[];
  readonly spoil: readonly string[];
  readonly producers: readonly (Entry & { text: string; result?: string })[];
  readonly consumers: readonly (Entry & { text: string; then?: readonly string[] })[];
}

export interface Pair {
  readonly producer: string;
  readonly consumer: string;
  readonly setUp: readonly string[];
  readonly spoil: readonly string[];
  readonly then: readonly string[];
}

const [RESULT, SUM, SHARED] = ['R2', 'R8', 'R9'];
/** A miss in the instruction cache can widen a gap, so a pair stands at several places. */
const COPIES = 5;

/** None where the hardware itself holds a consumer back, as Kepler does. */
export function pairsOf(rig: Rig): Pair[] {
  if (rig.machine.interlocked) return [];
  const file = packageFile('kernels-sass', 'self-test', 'pairs.json');
  const data: { values: Record<string, string>; links: Link[] } = JSON.parse(readText(file));
  const chip = archNumber(rig.arch);
  const fits = ({ chips: [first, last = Infinity] = [0] }: Entry): boolean => {
    return chip >= first && chip <= last;
  };
  const values = { ...data.values, [SUM]: 0, [SHARED]: standardReservedSharedBytes(rig.arch) };
  const common = Object.entries(values).map(([name, value]) =>
    rig.dialect.set(name, Number(value)),
  );
  return data.links.filter(fits).flatMap(({ setUp = [], spoil, producers, consumers }) => {
    const fixed = producers.filter(
      (each) => fits(each) && rig.classOf(each.text).completion === 'fixed',
    );
    return fixed.flatMap(({ text: producer, result = 'R0' }) => {
      // A consumer that does not name the result would only repeat the pair of the usual one.
      const readers = consumers.filter(
        (each) => fits(each) && (result === 'R0' || each.text.includes('$')),
      );
      return readers.map(({ text, then = [] }) => {
        return {
          producer,
          consumer: text.replace('$', result),
          setUp: [...common, ...setUp],
          spoil,
          then,
        };
      });
    });
  });
}

/** The cycles that the scheduler leaves between the two. */
export function scheduledGap(machine: Machine, pair: Pair): number {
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
export function runPair(rig: Rig, pair: Pair, gap: number): Promise<number> {
  const { maximumStall } = rig.machine;
  const patient = (text: string): string => (text.endsWith(':') ? text : rig.patient(text));
  const apart = upTo(Math.ceil(gap / maximumStall)).map((index) => {
    const stall = Math.min(maximumStall, gap - index * maximumStall);
    return rig.stalling(index === 0 ? pair.producer : 'NOP', stall);
  });
  const { completion, loads, stores } = rig.classOf(pair.consumer);
  const isPlain = completion === 'fixed' || loads || stores;
  const copy = [
    ...pair.spoil.map(patient),
    ...apart,
    isPlain ? patient(pair.consumer) : rig.chained(pair.consumer),
    ...[...pair.then, rig.dialect.subtract(SUM, SUM, RESULT)].map(patient),
  ];
  const body = upTo(COPIES).flatMap((index) => copy.map((line) => line.replace('#', `${index}`)));
  return rig.evaluate(`pair-${gap}`, [...pair.setUp.map(patient), ...rig.twice(body)], SUM);
}
