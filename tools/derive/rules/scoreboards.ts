/**
 * Reads from compiled code how scoreboards are used: who signals one, whose signal stands for whose
 * work, and who waits although no register asks for it. Only straight runs of code are read.
 */
import { NEVER, type CheckedCode } from '../../../src/verify/code.js';
import { findOverlap, type UnitUse } from '../../../src/verify/uses.js';
import type { Control } from '../../../src/target/control.js';
import { RAW_OPCODE } from '../../../src/target/operation.js';
import { isLateRead } from '../../../src/target/issue.js';
import { isSynchronising } from '../../../src/target/operand-names.js';
import type { PairTable } from './floors.js';

export interface Tally {
  yes: number;
  no: number;
}

/** An instruction's results, or its sources, while nothing has shown them to be done. */
interface Work {
  readonly index: number;
  readonly part: 'result' | 'source';
  readonly uses: readonly UnitUse[];
  readonly sketch: number;
  /** The scoreboards that it signals itself, and that show this part done. */
  readonly own: number;
  /** A later instruction of its queue whose signal has been waited for. */
  shownBy?: number;
  /** Later instructions of its queue, with their signals. */
  readonly followers: { index: number; signals: number }[];
  readonly passed: Set<string>;
}

function signalsFor({ writeScoreboard, readScoreboard }: Control, part: Work['part']): number {
  const write = writeScoreboard === null ? 0 : 1 << writeScoreboard;
  return part === 'result' || readScoreboard === null ? write : write | (1 << readScoreboard);
}

function tally(each: Tally, holds: boolean): void {
  each[holds ? 'yes' : 'no']++;
}

const LONGEST_LIFE = 200;

class Run {
  private open: Work[] = [];

  constructor(
    private readonly code: CheckedCode,
    private readonly tallies: PairTable<Tally>,
  ) {}

  meet(index: number): void {
    const { class: own, guard, operation } = this.code.facts[index];
    if (operation.opcode === RAW_OPCODE) {
      this.open = [];
      return;
    }
    if (this.open.length > 0) {
      this.noteOrdering(index);
      this.open = this.open.filter((work) => !this.ends(work, index));
    }
    if (own.completion === 'fixed' && !isSynchronising(own)) return;
    for (const work of this.open) {
      const signals = signalsFor(this.code.controls[index], work.part);
      if (signals !== 0 && this.sharesQueue(work, index)) work.followers.push({ index, signals });
    }
    if (guard !== NEVER) this.start(index);
  }

  private nameAt(index: number): string {
    return this.code.facts[index].class.pattern;
  }

  private sharesQueue({ index, part }: Work, later: number): boolean {
    const order = part === 'result' ? 'queue' : 'readQueue';
    const queue = this.code.facts[index].class[order];
    return queue !== undefined && queue === this.code.facts[later].class[order];
  }

  private start(index: number): void {
    const { machine, facts, controls } = this.code;
    const { class: own, operation, reads, writes } = facts[index];
    const { writeScoreboard, readScoreboard } = controls[index];
    const late = reads.filter(({ access }) => isLateRead(machine, operation, access));
    if (writes.length === 0)
      tally(this.tallies.at('signals', own.pattern, 'write'), writeScoreboard !== null);
    if (late.length === 0)
      tally(this.tallies.at('signals', own.pattern, 'read'), readScoreboard !== null);
    for (const part of ['result', 'source'] as const) {
      const uses = part === 'result' ? writes : late;
      const signals = signalsFor(controls[index], part);
      const isOwn = part === 'result' ? writeScoreboard !== null : readScoreboard !== null;
      const isAnnounced = uses.length === 0 && isOwn;
      if (!isAnnounced && (uses.length === 0 || own.completion !== 'scoreboard')) continue;
      const sketch = uses.reduce((bits, use) => bits | use.sketch, 0);
      this.open.push({ index, part, uses, sketch, own: signals, followers: [], passed: new Set() });
    }
  }

  private collides({ part, uses }: Work, index: number): 'read' | 'write' | undefined {
    const { reads, writes } = this.code.facts[index];
    if (part === 'result' && uses.some((use) => findOverlap(reads, use))) return 'read';
    return uses.some((use) => findOverlap(writes, use)) ? 'write' : undefined;
  }

  /** Whether each kind of instruction waits for unfinished work with which it shares no register. */
  private noteOrdering(index: number): void {
    const { class: own } = this.code.facts[index];
    const { waitMask } = this.code.controls[index];
    if (own.completion === 'fixed' && !isSynchronising(own)) return;
    if (!isSynchronising(own) && this.open.every(({ uses }) => uses.length > 0)) return;
    const explained = this.open.reduce(
      (mask, work) => (this.collides(work, index) ? mask | work.own : mask),
      0,
    );
    for (const work of this.open) {
      if (!isSynchronising(own) && work.uses.length > 0) continue;
      if (work.own & explained || work.shownBy !== undefined) continue;
      if (work.passed.has(own.pattern)) continue;
      work.passed.add(own.pattern);
      const isCovered = work.followers.some(({ signals }) => signals & waitMask);
      const entry = this.tallies.at(`waits ${work.part}`, this.nameAt(work.index), own.pattern);
      tally(entry, (work.own & waitMask) !== 0 || isCovered);
    }
  }

  private ends(work: Work, index: number): boolean {
    const { countedWait, guard } = this.code.facts[index];
    const counted = countedWait?.counter === undefined ? 0 : 1 << countedWait.counter;
    const emptied = countedWait?.allowed === 0 ? counted : 0;
    const waited = this.code.controls[index].waitMask | (countedWait?.mask ?? 0) | emptied;
    const name = this.nameAt(work.index);
    const { readSketch, writeSketch } = this.code.facts[index];
    const isIdle = (waited | counted) === 0 && ((readSketch | writeSketch) & work.sketch) === 0;
    if (isIdle) return index - work.index > LONGEST_LIFE;
    if (work.own & waited) {
      tally(this.tallies.at(`covers ${work.part}`, name, 'itself'), true);
      return true;
    }
    const covering = work.followers.filter(({ signals }) => signals & counted);
    const allowed = countedWait?.allowed ?? 0;
    if (covering.length + (work.own & counted ? 1 : 0) > allowed && counted !== 0) {
      work.shownBy ??= covering[0]?.index;
    }
    const shown = work.followers.filter(({ signals }) => signals & waited);
    // Of several, one of its own kind explains the wait best.
    work.shownBy ??= (shown.find((each) => this.nameAt(each.index) === name) ?? shown[0])?.index;
    const isExclusive = guard === (this.code.facts[work.index].guard ^ 1) || guard === NEVER;
    if (isExclusive || !this.collides(work, index)) return false;
    if (work.shownBy !== undefined) {
      tally(this.tallies.at(`covers ${work.part}`, name, this.nameAt(work.shownBy)), true);
    } else if (this.sharesQueue(work, index)) {
      tally(this.tallies.at(`keeps ahead ${work.part}`, name, this.nameAt(index)), true);
    }
    return true;
  }
}

export function mineScoreboards(code: CheckedCode, tallies: PairTable<Tally>): void {
  let run = new Run(code, tallies);
  for (const block of code.flow.order.toSorted((a, b) => a - b)) {
    const { start, end, predecessors } = code.flow.blocks[block];
    if (predecessors.length !== 1 || predecessors[0] !== block - 1) run = new Run(code, tallies);
    for (let index = start; index < end; index++) run.meet(index);
  }
}
