/** The shortest of many gaps, and how well it is attested. */

/** A floor that the compiler padded up to in this many different pieces of code is no accident. */
const WELL_ATTESTED = 10;

export interface Floor {
  readonly cycles: number;
  /** Sightings at the floor; those of them for which the compiler stalled on purpose; and all. */
  readonly times: number;
  readonly padded: number;
  readonly total: number;
  readonly isAttested: boolean;
}

export class Gaps {
  /** Both by cycles. */
  private readonly sightings: number[] = [];
  private readonly padded: number[] = [];

  add(cycles: number, isPadded: boolean): void {
    this.sightings[cycles] = (this.sightings[cycles] ?? 0) + 1;
    this.padded[cycles] = (this.padded[cycles] ?? 0) + Number(isPadded);
  }

  absorb(other: Gaps): void {
    other.sightings.forEach((times, cycles) => {
      this.sightings[cycles] = (this.sightings[cycles] ?? 0) + times;
      this.padded[cycles] = (this.padded[cycles] ?? 0) + other.padded[cycles];
    });
  }

  /** Leaves out that share of the shortest gaps, which may lie on paths that no thread takes. */
  floor(outliers: number): Floor {
    const total = this.sightings.reduce((sum, times) => sum + times, 0);
    let below = 0;
    const cycles = this.sightings.findIndex((times = 0) => (below += times) > total * outliers);
    const padded = this.padded[cycles];
    return {
      cycles,
      times: this.sightings[cycles],
      padded,
      total,
      isAttested: padded >= WELL_ATTESTED,
    };
  }
}

/** Values by section, earlier instruction and later instruction. */
export class PairTable<Value> {
  private readonly sections = new Map<string, Map<string, Map<string, Value>>>();

  constructor(private readonly create: () => Value) {}

  at(section: string, earlier: string, later: string): Value {
    const rows = entryOf(this.sections, section, () => new Map());
    const row = entryOf(rows, earlier, () => new Map<string, Value>());
    return entryOf(row, later, this.create);
  }

  /** In the order of their names. */
  *entries(): Generator<[section: string, earlier: string, later: string, value: Value]> {
    for (const [section, rows] of sorted(this.sections)) {
      for (const [earlier, row] of sorted(rows)) {
        for (const [later, value] of sorted(row)) yield [section, earlier, later, value];
      }
    }
  }
}

function entryOf<Value>(map: Map<string, Value>, key: string, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

function sorted<Value>(map: Map<string, Value>): [string, Value][] {
  return [...map].sort(([a], [b]) => (a < b ? -1 : 1));
}
