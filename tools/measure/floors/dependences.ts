/**
 * Finds neighbouring dependences. From each instruction, a walk follows every path until the registers
 * that it touched are written again, or until the horizon is passed and nothing is still in flight.
 */
import { hasCondition, isCall } from './flow.js';
import { HORIZON, type Layout } from './layouts.js';
import type { Line } from './listing.js';
import { REGISTER_IDS, type Access, type Statement } from './operands.js';
import { KEPLER_TEXTURE, unitOf } from './units.js';

/** What was waited for in between: the earlier instruction's scoreboard, a later one of its unit, or neither. */
export type Cover = 'own' | 'later' | 'none';

export interface Dependence {
  readonly kind: 'RAW' | 'WAW' | 'WAR';
  readonly from: number;
  readonly to: number;
  readonly earlier: Access;
  readonly later: Access;
  readonly gap: number;
  readonly cover: Cover;
  readonly overJump: boolean;
}

/** The scoreboards of one instruction, with Kepler's texture counter as the first. */
export interface Scoreboards {
  readonly read: number;
  readonly write: number;
  /** Those that it waits to empty before it issues. */
  readonly waits: number;
  /** A `DEPBAR` holds later instructions until `emptied` are empty, and `counted` is down to `left`. */
  readonly emptied: number;
  readonly counted: number;
  readonly left: number;
}

export function scoreboardsOf({ statement, control }: Line, layout: Layout): Scoreboards {
  const { base, text } = statement;
  const isTexture = layout.name === 'kepler' && KEPLER_TEXTURE.test(base);
  let [emptied, counted, left] = [0, 0, 0];
  if (base === 'TEXDEPBAR') [counted, left] = [1, Number(statement.operands[0])];
  if (base === 'DEPBAR') {
    const [, scoreboard, count] = /SB(\d), (\w+)/.exec(text) ?? [];
    if (scoreboard) [counted, left] = [1 << Number(scoreboard), Number(count)];
    for (const each of /\{(.*)\}/.exec(text)?.[1].split(',') ?? []) emptied |= 1 << Number(each);
  }
  const write = isTexture ? 1 : control.signalsWrite;
  return { read: control.signalsRead, write, waits: control.waits, emptied, counted, left };
}

/** How far one walk has come. `live` has a bit for each followed access that is not yet overwritten. */
interface Path {
  index: number;
  gap: number;
  live: number;
  /** The first instruction's guard, while its predicate keeps its value. */
  guard: Statement['guard'];
  overJump: boolean;
  inCall: boolean;
  results: Cover;
  sources: Cover;
  /** The scoreboards that later instructions of the same unit have signalled. */
  laterWrites: number;
  laterReads: number;
  /** How often the first instruction's own scoreboards have been signalled since. */
  younger: number;
}

/** As many accesses as one mask holds. */
const ACCESSES_PER_WALK = 30;
const LONGEST_WALK = 600;

function reads({ accesses }: Statement, register: number): boolean {
  return accesses.some(({ id, writes }) => id === register && !writes);
}

function isInFlight({ live, results, sources }: Path, resultBits: number): boolean {
  if (results === 'none' && (live & resultBits) !== 0) return true;
  return sources === 'none' && (live & ~resultBits) !== 0;
}

function passWait(path: Path, own: Scoreboards, waits: number): void {
  if (waits & own.write) path.results = 'own';
  else if (waits & path.laterWrites && path.results === 'none') path.results = 'later';
  if (waits & (own.read | own.write)) path.sources = 'own';
  else if (waits & path.laterReads && path.sources === 'none') path.sources = 'later';
}

function passSignals(path: Path, own: Scoreboards, passed: Scoreboards, sameUnit: boolean): void {
  if (passed.counted | passed.emptied) {
    const isOwn = (passed.counted & (own.read | own.write)) !== 0;
    const reached = isOwn && path.younger < passed.left ? 0 : passed.counted;
    passWait(path, own, passed.emptied | reached);
  }
  if ((passed.read | passed.write) & (own.read | own.write)) path.younger++;
  if (!sameUnit) return;
  path.laterWrites |= passed.write;
  path.laterReads |= passed.read | passed.write;
}

class Walker {
  /** For each register, the followed accesses that touch it. */
  private readonly followed = new Int32Array(REGISTER_IDS);
  /** For each line, the last walk that reached it, and that walk's shortest gap and live accesses there. */
  private readonly visits: { walk: number; gap: number; live: number }[];
  private readonly units: (string | undefined)[];
  private walks = 0;

  constructor(
    private readonly lines: readonly Line[],
    private readonly scoreboards: readonly Scoreboards[],
    private readonly report: (dependence: Dependence) => void,
  ) {
    this.visits = lines.map(() => ({ walk: 0, gap: 0, live: 0 }));
    this.units = lines.map(({ statement }) => unitOf(statement.base));
  }

  walk(from: number, accesses: readonly Access[]): void {
    const { statement } = this.lines[from];
    let results = 0;
    accesses.forEach(({ id, writes }, bit) => {
      this.followed[id] |= 1 << bit;
      if (writes) results |= 1 << bit;
    });
    let live = (1 << accesses.length) - 1;
    // A source that the instruction itself overwrites is followed as a result.
    for (const { id, writes } of accesses) if (writes) live &= ~this.followed[id] | results;
    const keepsGuard = !statement.accesses.some(
      ({ id, writes }) => writes && id === statement.guard?.id,
    );
    const work: Path[] = [];
    let path: Path | undefined = {
      index: from,
      gap: 0,
      live,
      guard: keepsGuard ? statement.guard : undefined,
      overJump: false,
      inCall: false,
      results: 'none',
      sources: 'none',
      laterWrites: 0,
      laterReads: 0,
      younger: 0,
    };
    const own = this.scoreboards[from];
    const isQueued = this.units[from] !== undefined || (own.read | own.write) !== 0;
    this.walks++;
    if (!this.advance(path, work)) path = work.pop();
    for (let steps = 0; path && steps < LONGEST_WALK; steps++) {
      const matters: boolean = path.gap < HORIZON || (isQueued && isInFlight(path, results));
      const goesOn: boolean =
        matters && this.isNew(path) && this.visit(from, accesses, path) && this.advance(path, work);
      if (!goesOn) path = work.pop();
    }
    for (const { id } of accesses) this.followed[id] = 0;
  }

  private isNew({ index, gap, live }: Path): boolean {
    const visit = this.visits[index];
    if (visit === undefined) return false;
    const isKnown = visit.walk === this.walks && (live & ~visit.live) === 0;
    if (isKnown && visit.gap <= Math.min(gap, HORIZON)) return false;
    visit.walk = this.walks;
    visit.gap = Math.min(gap, HORIZON);
    visit.live = live;
    return true;
  }

  /** Reports the dependences that end at the path's line, and says whether any access is still live. */
  private visit(from: number, accesses: readonly Access[], path: Path): boolean {
    const { index: to, gap, overJump } = path;
    const { statement } = this.lines[to];
    const own = this.scoreboards[from];
    passWait(path, own, this.scoreboards[to].waits);
    const { guard } = statement;
    const isExcluded =
      guard !== undefined && guard.id === path.guard?.id && guard.negated !== path.guard.negated;
    let overwritten = 0;
    for (const later of statement.accesses) {
      if (later.writes && later.id === path.guard?.id) path.guard = undefined;
      let touched = this.followed[later.id] & path.live;
      for (; touched !== 0; touched &= touched - 1) {
        const bit = 31 - Math.clz32(touched & -touched);
        const earlier = accesses[bit];
        if (!earlier.writes && !later.writes) continue;
        // A guard is read whether or not its instruction runs.
        if (isExcluded && !earlier.role.endsWith(':guard')) continue;
        if (later.writes) overwritten |= 1 << bit;
        // Where the later one reads the register too, that read sets the gap.
        if (earlier.writes && later.writes && reads(statement, later.id)) continue;
        const kind = earlier.writes ? (later.writes ? 'WAW' : 'RAW') : 'WAR';
        const cover = earlier.writes ? path.results : path.sources;
        this.report({ kind, from, to, earlier, later, gap, cover, overJump });
      }
    }
    path.live &= ~overwritten;
    const unit = this.units[from];
    passSignals(path, own, this.scoreboards[to], unit !== undefined && unit === this.units[to]);
    // BAR holds the warp until its memory accesses have read their registers.
    if (statement.base === 'BAR' && unit === 'memory' && path.sources === 'none')
      path.sources = 'later';
    return path.live !== 0;
  }

  /** Queues the jumps from the path's line, and moves it to the next line if it can fall through. */
  private advance(path: Path, work: Path[]): boolean {
    const { statement, control, exits } = this.lines[path.index];
    path.gap += control.stall;
    if (exits.fallsThrough && exits.jumps.length === 0 && statement.base !== 'EXIT') {
      path.index++;
      return true;
    }
    const { guard } = statement;
    const runs =
      guard && guard.id === path.guard?.id ? guard.negated === path.guard.negated : undefined;
    // A return cannot be matched with its call, so a walk that entered the subroutine ends there.
    if (runs !== false && !(path.inCall && statement.base === 'RET')) {
      const inCall = path.inCall || isCall(statement);
      for (const index of exits.jumps) work.push({ ...path, index, overJump: true, inCall });
    }
    path.index++;
    return exits.fallsThrough && (runs !== true || hasCondition(statement));
  }
}

export function findDependences(
  lines: readonly Line[],
  scoreboards: readonly Scoreboards[],
  report: (dependence: Dependence) => void,
): void {
  const walker = new Walker(lines, scoreboards, report);
  lines.forEach(({ statement: { accesses } }, from) => {
    for (let first = 0; first < accesses.length; first += ACCESSES_PER_WALK) {
      walker.walk(from, accesses.slice(first, first + ACCESSES_PER_WALK));
    }
  });
}
