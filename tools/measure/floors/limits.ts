/**
 * Which floors count.
 *
 * The shortest gap in a sample is only an upper bound of what the hardware needs: two instructions that
 * were never placed close together say nothing. So a pair is held to the first of these that applies.
 *
 * 1. Its floor, if ptxas is seen to wait for it: in three functions it stalls the later instruction until
 *    exactly that gap, and no better-known pair or shared pipe explains the stall. A later write that
 *    was seen under a hundred times is held to no more than the earlier instruction's result takes.
 * 2. Its floor, if it was seen a hundred times and three functions reach that floor; but no more than the
 *    longest that ptxas is seen to wait for the same earlier instruction with any later one.
 * 3. The shortest gap from the same earlier instruction to any later one, if ptxas waits for some.
 *
 * Where the search then finds the pair closer than the sample did, the sample's floor was chance. The
 * closer gap takes its place if it recurs or the pair is common; otherwise only the third limit stands.
 *
 * A habit counts if it is kept twenty times, in three functions, and never broken.
 */
import { producerOf } from './observe.js';
import { WITNESSES, type Floor, type Survey } from './survey.js';

const OFTEN = 100;
const HABITUAL = 20;
/** The search takes two excerpts from a function, so this many come from three at least. */
const RECURRING = 2 * WITNESSES - 1;

export interface Limit {
  readonly cycles: number;
  readonly ground: 'waited for' | 'often seen' | 'searched' | 'any consumer';
}

function isWaitedFor({ waitedIn }: Floor): boolean {
  return waitedIn >= WITNESSES;
}

/** The register file and the earlier opcode of a dependence. */
function writerOf(pair: string): string {
  return pair.split(/[ :]/).slice(1, 3).join(' ');
}

export class Limits {
  /** By `writerOf`: the longest that a read of the result is waited for. */
  private readonly latencies = new Map<string, number>();
  /** By producer: the longest floor that is waited for, and the shortest of all. */
  private readonly longest = new Map<string, number>();
  private readonly shortest = new Map<string, number>();

  constructor(readonly survey: Survey) {
    for (const [pair, floor] of Object.entries(survey.floors)) {
      if (floor.straight === undefined) continue;
      const producer = producerOf(pair);
      this.shortest.set(
        producer,
        Math.min(this.shortest.get(producer) ?? Infinity, floor.straight),
      );
      if (!isWaitedFor(floor)) continue;
      this.longest.set(producer, Math.max(this.longest.get(producer) ?? 0, floor.straight));
      if (!pair.startsWith('RAW')) continue;
      const writer = writerOf(pair);
      this.latencies.set(writer, Math.max(this.latencies.get(writer) ?? 0, floor.straight));
    }
  }

  /** The limit along straight code. */
  of(pair: string): Limit | undefined {
    const floor: Floor | undefined = this.survey.floors[pair];
    const producer = producerOf(pair);
    const longest = this.longest.get(producer);
    if (floor?.straight !== undefined) {
      if (isWaitedFor(floor)) {
        const latency =
          floor.seen < OFTEN && /^WA[RW]/.test(pair)
            ? this.latencies.get(writerOf(pair))
            : undefined;
        return { cycles: Math.min(floor.straight, latency ?? Infinity), ground: 'waited for' };
      }
      // With no wait to bound it, a floor shows only that the two never issue together.
      const cycles = Math.min(floor.straight, longest ?? 1);
      if (floor.seen >= OFTEN && floor.reachedIn >= WITNESSES)
        return { cycles, ground: 'often seen' };
    }
    return this.forAnyConsumer(producer);
  }

  /** The limit, once a search has found the pair at this floor. */
  afterSearch(pair: string, found: Floor | undefined): Limit | undefined {
    const limit = this.of(pair);
    if (limit === undefined || found?.straight === undefined || found.straight >= limit.cycles)
      return limit;
    const isCommon = this.survey.floors[pair]?.seen >= OFTEN;
    if (isCommon || found.reachedIn >= RECURRING)
      return { cycles: found.straight, ground: 'searched' };
    const least = this.forAnyConsumer(producerOf(pair));
    return least && { ...least, cycles: Math.min(least.cycles, found.straight) };
  }

  private forAnyConsumer(producer: string): Limit | undefined {
    if (!this.longest.has(producer)) return undefined;
    return { cycles: this.shortest.get(producer) ?? 0, ground: 'any consumer' };
  }

  isHabit(name: string): boolean {
    const habit = this.survey.habits[name];
    return habit?.broken === 0 && habit.kept >= HABITUAL && habit.keptIn >= WITNESSES;
  }
}
