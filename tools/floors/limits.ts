/**
 * Which floors count.
 *
 * The shortest gap in a sample is only an upper bound of what the hardware needs: two instructions that
 * were never placed close together say nothing. So a pair is held to the first of these that applies.
 *
 * 1. Its floor, if ptxas is seen to wait for it: in three functions it stalls the later instruction until
 *    exactly that gap, and no better-known pair or shared pipe explains the stall.
 * 2. Its floor, if it was seen a hundred times and three functions reach that floor; but no more than the
 *    longest that ptxas is seen to wait for the same earlier instruction with any later one.
 * 3. The shortest gap from the same earlier instruction to any later one, if ptxas waits for some.
 *
 * A habit counts if it is kept twenty times, in three functions, and never broken.
 */
import { producerOf } from './observe.js';
import { WITNESSES, type Floor, type Survey } from './survey.js';

const OFTEN = 100;
const HABITUAL = 20;

export interface Limit {
  readonly cycles: number;
  readonly ground: 'waited for' | 'often seen' | 'any consumer';
}

function isWaitedFor({ waitedIn }: Floor): boolean {
  return waitedIn >= WITNESSES;
}

export class Limits {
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
      if (isWaitedFor(floor))
        this.longest.set(producer, Math.max(this.longest.get(producer) ?? 0, floor.straight));
    }
  }

  /** The limit along straight code. */
  of(pair: string): Limit | undefined {
    const floor: Floor | undefined = this.survey.floors[pair];
    const producer = producerOf(pair);
    const longest = this.longest.get(producer);
    if (floor?.straight !== undefined) {
      if (isWaitedFor(floor)) return { cycles: floor.straight, ground: 'waited for' };
      // With no wait to bound it, a floor shows only that the two never issue together.
      const cycles = Math.min(floor.straight, longest ?? 1);
      if (floor.seen >= OFTEN && floor.reachedIn >= WITNESSES)
        return { cycles, ground: 'often seen' };
    }
    if (longest === undefined) return undefined;
    return { cycles: this.shortest.get(producer) ?? 0, ground: 'any consumer' };
  }

  isHabit(name: string): boolean {
    const habit = this.survey.habits[name];
    return habit?.broken === 0 && habit.kept >= HABITUAL && habit.keptIn >= WITNESSES;
  }
}
