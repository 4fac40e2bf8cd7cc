/** Results of fixed latency: on every path, the stall counts and the waits must add up to it. */
import { dependencesOf, type Dependence, type HazardKind } from '../target/latencies.js';
import { advisedHorizonsOf, judgeGap, type Shortfall } from '../target/gap-rules.js';
import { needsYield, shortestFlight } from '../target/issue.js';
import { plural } from '../support/text.js';
import { forEachLive, type CheckedCode } from './code.js';
import { follow, type Follower, type Runs } from './paths.js';
import type { Reporter } from './reporter.js';
import { contains, overlaps, sharedRegister, type UnitUse } from './uses.js';

/** Two uses of one register, close enough in time to matter. */
export interface Encounter {
  readonly order: HazardKind;
  readonly earlier: number;
  readonly earlierUse: UnitUse;
  readonly later: number;
  readonly laterUse: UnitUse;
  /** The cycles that surely pass between the two, on this path. */
  readonly elapsed: number;
  /** The instruction just before the later one, on this path. */
  readonly previous: number;
  /** An instruction on the way whose long stall counts for less than it says. */
  readonly unyielded: number | undefined;
}

/** A use that later uses of its register may have to keep up to `horizon` cycles away from. */
interface Watch {
  readonly code: CheckedCode;
  readonly origin: number;
  readonly use: UnitUse;
  readonly isWrite: boolean;
  readonly horizon: number;
  readonly notify: (encounter: Encounter) => void;
}

/** A write scoreboard that was signalled on the way, in cycles from the start of the watch. */
interface Signal {
  readonly mask: number;
  readonly visibleFrom: number;
  readonly clearsFrom: number;
}

class Clock implements Follower<Clock> {
  /** A fork starts with none, which errs on the safe side. */
  private signals: Signal[] | undefined = undefined;

  constructor(
    private readonly watch: Watch,
    private previous: number,
    private elapsed = 0,
    private unyielded: number | undefined = undefined,
  ) {}

  meet(index: number, runs: Runs): boolean {
    const { code, use, horizon } = this.watch;
    const stall = code.stalls[this.previous];
    this.noteSignal(this.previous);
    this.elapsed += stall;
    if (this.signals) this.wait(this.signals, code.controls[index].waitMask);
    if (this.elapsed >= horizon) return false;
    if (stall < code.controls[this.previous].stall) this.unyielded = this.previous;
    const { readSketch, writeSketch } = code.facts[index];
    const touches = runs !== 'never' && ((readSketch | writeSketch) & use.sketch) !== 0;
    const replaced = touches && this.compare(index) && runs === 'surely';
    this.previous = index;
    return !replaced;
  }

  fork(): Clock {
    return new Clock(this.watch, this.previous, this.elapsed, this.unyielded);
  }

  subsumes(other: Clock): boolean {
    const { stalls } = this.watch.code;
    return this.elapsed + stalls[this.previous] <= other.elapsed + stalls[other.previous];
  }

  private noteSignal(index: number): void {
    const { machine, controls, facts } = this.watch.code;
    const { writeScoreboard } = controls[index];
    if (writeScoreboard === null) return;
    (this.signals ??= []).push({
      mask: 1 << writeScoreboard,
      visibleFrom: this.elapsed + machine.scoreboardSetup,
      clearsFrom: this.elapsed + shortestFlight(machine, facts[index].class),
    });
  }

  private wait(signals: readonly Signal[], waitMask: number): void {
    const seen = signals.filter((each) => each.mask & waitMask && each.visibleFrom <= this.elapsed);
    for (const { clearsFrom } of seen) this.elapsed = Math.max(this.elapsed, clearsFrom);
  }

  /** Says whether the instruction overwrites all that is watched. */
  private compare(index: number): boolean {
    const { code, use, isWrite } = this.watch;
    const { reads, writes } = code.facts[index];
    for (const read of isWrite ? reads : []) this.tell('read-after-write', index, read);
    const order = isWrite ? 'write-after-write' : 'write-after-read';
    for (const write of writes) this.tell(order, index, write);
    return writes.some((write) => contains(write, use));
  }

  private tell(order: Encounter['order'], later: number, laterUse: UnitUse): void {
    const { origin: earlier, use: earlierUse, notify } = this.watch;
    if (!overlaps(earlierUse, laterUse)) return;
    const { elapsed, previous, unyielded } = this;
    notify({ order, earlier, earlierUse, later, laterUse, elapsed, previous, unyielded });
  }
}

/** Tells of every use of a register that comes less than `horizon` cycles after the given use. */
export function findEncounters(watch: Watch): void {
  follow(watch.code, watch.origin, new Clock(watch, watch.origin));
}

export function dependencesIn({ machine, facts }: CheckedCode, encounter: Encounter): Dependence[] {
  const { order, earlier, earlierUse, later, laterUse } = encounter;
  const first = { operation: facts[earlier].operation, access: earlierUse.access };
  const reads =
    order === 'write-after-write' ? facts[later].reads.map(({ access }) => access) : undefined;
  const second = { operation: facts[later].operation, access: laterUse.access, reads };
  return dependencesOf(machine, order, first, second);
}

function suggestStall(
  code: CheckedCode,
  reporter: Reporter,
  encounter: Encounter,
  lack: number,
): string {
  const { machine, controls, stalls } = code;
  const { previous, unyielded } = encounter;
  if (unyielded !== undefined) {
    const lasts = `lasts only ${plural(stalls[unyielded], 'cycle')} without the yield flag`;
    const stall = `the stall of ${controls[unyielded].stall} on ${reporter.instruction(unyielded)}`;
    return `${stall} ${lasts}; set Y there`;
  }
  const wanted = stalls[previous] + lack;
  if (wanted > machine.maximumStall) {
    return `put ${plural(lack, 'more cycle')} of stalls or of other work between them`;
  }
  const flag = needsYield(machine, wanted) ? ' with the yield flag' : '';
  const raise = `raise the stall of ${reporter.instruction(previous)} to ${wanted}${flag}`;
  return `${raise}, or leave the control codes out to have them computed`;
}

function reportShort(
  code: CheckedCode,
  reporter: Reporter,
  encounter: Encounter,
  shortfall: Shortfall,
): void {
  const { order, earlier, earlierUse, later, laterUse, elapsed, unyielded } = encounter;
  const { needed, wrongBelow, basis } = shortfall;
  // A long stall without the yield flag sends the warp away, and is only known to within a cycle.
  const isWrong = elapsed + (unyielded === undefined ? 0 : 1) < wrongBelow;
  const register = { file: laterUse.access.file, index: sharedRegister(earlierUse, laterUse) };
  const name = reporter.register(register, later);
  const early = plural(needed - elapsed, 'cycle');
  const messages = {
    'read-after-write': `${name} is read ${early} before it is ready`,
    'write-after-write': `${name} is written ${early} too soon: an earlier write may land after it`,
    'write-after-read': `${name} is overwritten ${early} before it has been read`,
  };
  const verb = order === 'write-after-read' ? 'reads' : 'writes';
  const cause = `${reporter.instruction(earlier)} ${verb} it, and needs ${plural(needed, 'cycle')}`;
  reporter.add({
    severity: isWrong ? 'error' : 'warning',
    kind: order === 'write-after-read' ? 'source-overwritten' : 'short-stall',
    at: later,
    producer: earlier,
    register,
    message: messages[order],
    notes: [
      `${cause} here; the stalls between them add up to ${elapsed}`,
      ...(isWrong || basis === undefined ? [] : [basis]),
      suggestStall(code, reporter, encounter, needed - elapsed),
    ],
  });
}

export function checkStalls(code: CheckedCode, reporter: Reporter): void {
  function notify(encounter: Encounter): void {
    const shortfall = judgeGap(code.machine, dependencesIn(code, encounter), encounter.elapsed);
    if (shortfall) reportShort(code, reporter, encounter, shortfall);
  }
  function watch(origin: number, use: UnitUse, isWrite: boolean, horizon: number): void {
    if (code.stalls[origin] >= horizon) return;
    findEncounters({ code, origin, use, isWrite, horizon, notify });
  }
  forEachLive(code, (origin) => {
    const { reads, writes, class: own } = code.facts[origin];
    const horizons = advisedHorizonsOf(code.machine, own);
    for (const use of writes) watch(origin, use, true, horizons.written[use.access.file]);
    for (const use of reads) watch(origin, use, false, horizons.read[use.access.file]);
  });
}
