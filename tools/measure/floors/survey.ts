/** Sums up NVIDIA's code for one chip: the floor of each pair, and how often each habit is kept. */
import type { Code } from './code.js';
import { layoutOf } from './layouts.js';
import { readCode, stallsOf, type Listing } from './listing.js';
import { observe, type Gap } from './observe.js';

export interface Floor {
  /** The shortest gap along straight code, and over a taken branch. */
  straight?: number;
  overJump?: number;
  /** Observations within the horizon. */
  seen: number;
  /** The functions that reach the straight floor. */
  reachedIn: number;
  /** Those of them in which ptxas stalled for this pair and no better-known one. It stops at `WITNESSES`. */
  waitedIn: number;
}

export interface Habit {
  kept: number;
  broken: number;
  keptIn: number;
}

export interface Survey {
  functions: number;
  instructions: number;
  /** The sum of each function's stalls, in the order given. */
  readonly stalls: number[];
  readonly floors: Record<string, Floor>;
  readonly habits: Record<string, Habit>;
  /** For each opcode, the opcode bits of the forms that were seen. */
  readonly opcodeBits: Record<string, number[]>;
}

/** In so many distinct functions a thing must be seen before it counts. */
export const WITNESSES = 3;

/** A stall of 2 is what a half-rate pipe takes anyway, so it is a wait only for the instruction before. */
const PIPE_STALL = 2;

interface Tally {
  readonly id: number;
  readonly floor: Floor;
  lastFunction: number;
}

/** A line that was stalled for, with each pair that ends there and could be the cause. */
interface Site {
  readonly causes: readonly { tally: Tally; gap: number }[];
  readonly functions: Set<number>;
}

class Surveyor {
  readonly survey: Survey = {
    functions: 0,
    instructions: 0,
    stalls: [],
    floors: {},
    habits: {},
    opcodeBits: {},
  };
  private readonly tallies = new Map<string, Tally>();
  private readonly sites = new Map<string, Site>();

  constructor(private readonly chip: string) {}

  add(listing: Listing): void {
    const { survey } = this;
    const { lines, code } = listing;
    const layout = layoutOf(this.chip);
    const causes = lines.map((): Site['causes'][number][] => []);
    const dependsOnPrevious = new Set<number>();
    const keptHere = new Set<Habit>();
    survey.functions++;
    survey.stalls.push(stallsOf(listing));
    survey.instructions += lines.length;
    const addGap = (gap: Gap): void => {
      const tally = this.count(gap);
      const { from, to, overJump } = gap;
      if (overJump || to >= lines.length) return;
      if (gap.dependence && to === from + 1) dependsOnPrevious.add(to);
      const stalled = lines[to - 1].control.stall > (to === from + 1 ? 1 : PIPE_STALL);
      if (stalled && gap.gap === tally.floor.straight) causes[to].push({ tally, gap: gap.gap });
    };
    observe(listing, layout, {
      gap: addGap,
      occasion({ habit: name, kept }) {
        const habit = (survey.habits[name] ??= { kept: 0, broken: 0, keptIn: 0 });
        habit[kept ? 'kept' : 'broken']++;
        if (kept) keptHere.add(habit);
      },
    });
    for (const habit of keptHere) habit.keptIn++;
    lines.forEach(({ statement, offset }, to) => {
      const forms = (survey.opcodeBits[statement.opcode] ??= []);
      const bits = layout.opcodeBits(code.bytes, offset);
      if (!forms.includes(bits)) forms.push(bits);
      if (to === 0) return;
      // Two independent neighbours may need a stall too, because they share a pipe.
      const before = lines[to - 1];
      const pair = `issue ${before.statement.opcode} > ${statement.opcode}`;
      const gap = before.control.stall;
      if (!dependsOnPrevious.has(to)) this.count({ pair, from: to - 1, to, gap, overJump: false });
      if (causes[to].length > 0) this.addSite([...causes[to], { tally: this.tallyOf(pair), gap }]);
    });
  }

  finish(): Survey {
    const witnesses = new Map<Floor, Set<number>>();
    for (const { causes, functions } of this.sites.values()) {
      const atFloor = causes
        .filter(({ tally, gap }) => gap === tally.floor.straight)
        .map(({ tally }) => tally.floor);
      const best = Math.max(...atFloor.map(({ reachedIn }) => reachedIn));
      for (const floor of atFloor.filter(({ reachedIn }) => reachedIn === best)) {
        witnesses.set(
          floor,
          new Set([...(witnesses.get(floor) ?? []), ...functions].slice(0, 2 * WITNESSES)),
        );
      }
    }
    for (const [floor, { size }] of witnesses) floor.waitedIn = Math.min(size, WITNESSES);
    for (const [pair, { floor }] of this.tallies) {
      if (!pair.startsWith('issue ')) this.survey.floors[pair] = floor;
    }
    return this.survey;
  }

  private tallyOf(pair: string): Tally {
    let tally = this.tallies.get(pair);
    if (tally === undefined) {
      tally = {
        id: this.tallies.size,
        floor: { seen: 0, reachedIn: 0, waitedIn: 0 },
        lastFunction: 0,
      };
      this.tallies.set(pair, tally);
    }
    return tally;
  }

  private count({ pair, gap, overJump }: Gap): Tally {
    const tally = this.tallyOf(pair);
    const { floor } = tally;
    floor.seen++;
    if (overJump) floor.overJump = Math.min(floor.overJump ?? gap, gap);
    if (overJump || gap > (floor.straight ?? gap)) return tally;
    if (gap !== floor.straight) [floor.straight, floor.reachedIn, tally.lastFunction] = [gap, 0, 0];
    if (tally.lastFunction !== this.survey.functions) floor.reachedIn++;
    tally.lastFunction = this.survey.functions;
    return tally;
  }

  private addSite(causes: Site['causes']): void {
    const key = causes.map(({ tally, gap }) => `${tally.id}:${gap}`).join();
    const site = this.sites.get(key) ?? { causes, functions: new Set<number>() };
    if (site.functions.size < WITNESSES) site.functions.add(this.survey.functions);
    this.sites.set(key, site);
  }
}

export function surveyOf(chip: string, codes: readonly Code[]): Survey {
  const surveyor = new Surveyor(chip);
  for (const listing of readCode(chip, codes)) surveyor.add(listing);
  return surveyor.finish();
}
