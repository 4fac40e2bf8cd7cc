/** Everything that is measured in one function: gaps between pairs, and habits kept or broken. */
import {
  findDependences,
  scoreboardsOf,
  type Dependence,
  type Scoreboards,
} from './dependences.js';
import { HORIZON, type Layout } from './layouts.js';
import type { Line, Listing } from './listing.js';
import { FENCE, MEMORY_ACCESS, unitOf } from './units.js';

export interface Gap {
  /** `KIND EARLIER > LATER`, as in `RAW R IMAD.WIDE:lo > IADD3` or `stall BAR > any`. */
  readonly pair: string;
  readonly from: number;
  readonly to: number;
  readonly gap: number;
  readonly overJump: boolean;
  readonly dependence?: Dependence;
}

export interface Occasion {
  /** What NVIDIA's code may or may not always do, in words. */
  readonly habit: string;
  readonly kept: boolean;
  readonly from: number;
  readonly to: number;
}

export interface Observer {
  gap(gap: Gap): void;
  occasion(occasion: Occasion): void;
}

/** The kind and the earlier instruction of a pair. */
export function producerOf(pair: string): string {
  return pair.slice(0, pair.indexOf(' > '));
}

const LONGEST_SEARCH = 400;

/** Visits each line that can follow `from`, nearest first, and goes on from those where `goesOn` says so. */
function follow(
  lines: readonly Line[],
  from: number,
  goesOn: (to: number, gap: number, overJump: boolean) => boolean,
): void {
  const gaps = new Map<number, number>();
  const work = [{ index: from, gap: 0, overJump: false }];
  for (const { index, gap, overJump } of work) {
    if (work.length > LONGEST_SEARCH) return;
    const { exits, control, statement } = lines[index];
    const after = Math.min(gap + control.stall, HORIZON);
    const jumps = statement.base === 'RET' ? [] : exits.jumps;
    for (const to of exits.fallsThrough ? [index + 1, ...jumps] : jumps) {
      if (to >= lines.length || (gaps.get(to) ?? Infinity) <= after) continue;
      gaps.set(to, after);
      const jumped = overJump || to !== index + 1;
      if (goesOn(to, after, jumped)) work.push({ index: to, gap: after, overJump: jumped });
    }
  }
}

function observeDependence(
  lines: readonly Line[],
  dependence: Dependence,
  observer: Observer,
): void {
  const { kind, from, to, earlier, later, gap, cover, overJump } = dependence;
  if (gap < HORIZON) {
    const waited = cover === 'none' ? '' : '+wait';
    const pair = `${kind}${waited} ${earlier.file} ${earlier.role} > ${later.role}`;
    observer.gap({ pair, from, to, gap, overJump, dependence });
  }
  const { base, opcode } = lines[from].statement;
  const unit = unitOf(base);
  if (kind === 'WAR' && earlier.file !== 'R') return;
  const isQueuedBehind =
    kind !== 'RAW' && unit !== undefined && unit === unitOf(lines[to].statement.base);
  const isChained = unit === 'matrix' && lines[to].statement.base === base;
  const by = isQueuedBehind || isChained ? ` by ${lines[to].statement.base}` : '';
  const subject = `${kind} of ${opcode}${by} waits for`;
  observer.occasion({
    habit: `${subject} a scoreboard of its unit`,
    kept: cover !== 'none',
    from,
    to,
  });
  if (kind === 'RAW' && cover !== 'none')
    observer.occasion({ habit: `${subject} its own scoreboard`, kept: cover === 'own', from, to });
}

function isAccess({ statement }: Line): boolean {
  return MEMORY_ACCESS.test(statement.base) && !statement.neverRuns;
}

function observeSignal(
  lines: readonly Line[],
  scoreboards: readonly Scoreboards[],
  from: number,
  observer: Observer,
): void {
  const signals = scoreboards[from].read | scoreboards[from].write;
  follow(lines, from, (to, gap, overJump) => {
    if (gap >= HORIZON) return false;
    const { waits, emptied, counted } = scoreboards[to];
    if (((waits | emptied | counted) & signals) === 0) return true;
    const pair = `signal ${lines[from].statement.opcode} > ${waits & signals ? 'wait' : 'DEPBAR'}`;
    observer.gap({ pair, from, to, gap, overJump });
    return false;
  });
}

function observeFence(
  lines: readonly Line[],
  scoreboards: readonly Scoreboards[],
  from: number,
  observer: Observer,
): void {
  const { opcode } = lines[from].statement;
  follow(lines, from, (to, gap, overJump) => {
    if (gap >= HORIZON || !isAccess(lines[to])) return gap < HORIZON;
    observer.gap({
      pair: `fence ${opcode} > ${lines[to].statement.base}`,
      from,
      to,
      gap,
      overJump,
    });
    return false;
  });
  const signals = scoreboards[from].read | scoreboards[from].write;
  observer.occasion({
    habit: `${opcode} signals a scoreboard`,
    kept: signals !== 0,
    from,
    to: from,
  });
  if (signals === 0) return;
  follow(lines, from, (to) => {
    const { waits, emptied, counted } = scoreboards[to];
    const kept = ((waits | emptied | counted) & signals) !== 0;
    const { base } = lines[to].statement;
    const habit = `${opcode}'s scoreboard is waited for`;
    if (to === from + 1) observer.occasion({ habit: `${habit} at once`, kept, from, to });
    const isOrdered = isAccess(lines[to]) || FENCE.test(base);
    if (kept || isAccess(lines[to]))
      observer.occasion({ habit: `${habit} before the next memory access`, kept, from, to });
    if (kept || (isOrdered && !isAccess(lines[to])))
      observer.occasion({ habit: `${habit} before the next fence`, kept, from, to });
    return !kept && !isAccess(lines[to]);
  });
}

/** ptxas puts shared loads that never run between a shared load and a later asynchronous copy. */
function observeCopyPadding(lines: readonly Line[], from: number, observer: Observer): void {
  const habit = `a dummy LDS stands between ${lines[from].statement.base} and LDGSTS`;
  follow(lines, from, (to) => {
    const { base, neverRuns } = lines[to].statement;
    if (base === 'LDGSTS' || (base === 'LDS' && neverRuns)) {
      observer.occasion({ habit, kept: neverRuns, from, to });
      return false;
    }
    return base !== 'LDS' && base !== 'LDSM';
  });
}

/** A stall this long is cut short unless the instruction yields. */
const LONG_STALL = 12;

export function observe(listing: Listing, layout: Layout, observer: Observer): void {
  const { lines, code, endsInLoop } = listing;
  const scoreboards = lines.map((line) => scoreboardsOf(line, layout));
  const copies = lines.some(({ statement }) => statement.base === 'LDGSTS');
  findDependences(lines, scoreboards, (dependence) =>
    observeDependence(lines, dependence, observer),
  );
  lines.forEach(({ statement, control }, from) => {
    const { base, opcode, neverRuns } = statement;
    const pair = `stall ${neverRuns ? '@!PT ' : ''}${opcode} > any`;
    observer.gap({ pair, from, to: from + 1, gap: control.stall, overJump: false });
    if (control.stall >= LONG_STALL)
      observer.occasion({
        habit: 'a stall of 12 or more yields',
        kept: control.yields,
        from,
        to: from,
      });
    if (neverRuns) return;
    if (control.signalsRead | control.signalsWrite)
      observeSignal(lines, scoreboards, from, observer);
    if (FENCE.test(base)) observeFence(lines, scoreboards, from, observer);
    if (copies && (base === 'LDS' || base === 'LDSM')) observeCopyPadding(lines, from, observer);
  });
  if (code.isExcerpt || lines.length === 0) return;
  const last = lines.length - 1;
  observer.occasion({
    habit: 'code ends in a branch to itself',
    kept: endsInLoop,
    from: last,
    to: last,
  });
}
