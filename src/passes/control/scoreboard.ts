/**
 * What one warp has in flight: results not yet written, and sources not yet read.
 *
 * A scoreboard is a counter, so any number of instructions may share one, and a wait outlasts them
 * all. Where a queue is known to finish in order, a signal also covers what is ahead of it there.
 * The invariant: once a scoreboard in an entry's `coveredBy` has been waited on, it has landed.
 */
import { controlFlowOf, type BasicBlock } from '../../ir/control-flow.js';
import { footprintOf, idsOf } from '../../ir/dependences.js';
import type { Control } from '../../target/control.js';
import { effectsOf } from '../../encoding/effects.js';
import type { Operation } from '../../target/operation.js';
import { isLateRead } from '../../target/issue.js';
import { classOf, type Machine, type OpcodeClass } from '../../target/machine.js';
import { isSynchronising } from '../../target/operand-names.js';
import {
  announces,
  awaitsAnnouncement,
  awaitsWork,
  covers,
  inSameQueue,
  keepsAhead,
  type Part,
} from '../../target/scoreboard-rules.js';
import { controlOf, isWritten, type Draft, type DraftInstruction } from '../draft.js';
import { flowForward, type FlowState } from '../forward-flow.js';

export interface InFlight {
  /** A register id, or `NO_REGISTER`. */
  readonly register: number;
  readonly role: Part;
  /** The index of the instruction; of one of them, where paths have met. */
  readonly producer: number;
  readonly class: OpcodeClass;
  /** The author wrote the producer's control code. */
  readonly written: boolean;
  /** A mask of the scoreboards of which any one will do, and the bit of the first to be released. */
  readonly coveredBy: number;
  readonly soonest: number;
}

/** Stands for work that only the instruction's signal shows, such as a fence's. */
const NO_REGISTER = -1;
const NOTHING: readonly InFlight[] = [];

function scoreboardBit(scoreboard: number | null): number {
  return scoreboard === null ? 0 : 1 << scoreboard;
}

export function signalMask({ writeScoreboard, readScoreboard }: Control): number {
  return scoreboardBit(writeScoreboard) | scoreboardBit(readScoreboard);
}

/** What signals the reading of its sources even when all are uniform may well read those late. */
export function lateReadsOf(machine: Machine, operation: Operation): number[] {
  const { reads } = effectsOf(machine.arch, operation);
  const isUniformLate = announces(machine, classOf(machine, operation), 'source');
  return idsOf(
    reads.filter(
      (read) => isLateRead(machine, operation, read) || (isUniformLate && read.file === 'UR'),
    ),
  );
}

function alike(a: InFlight, b: InFlight): boolean {
  const sameOrigin = a.class === b.class && a.written === b.written;
  return sameOrigin && a.role === b.role && a.coveredBy === b.coveredBy;
}

function distinct(entries: InFlight[]): InFlight[] {
  if (entries.length === 1) return entries;
  return entries.filter((entry, at) => entries.findIndex((each) => alike(each, entry)) === at);
}

/** Written out, since a spread would cost more than all else that the scoreboard does. */
function withCover(entry: InFlight, coveredBy: number, soonest: number): InFlight {
  const { register, role, producer, written } = entry;
  return { register, role, producer, class: entry.class, written, coveredBy, soonest };
}

export class Scoreboard implements FlowState<Scoreboard> {
  constructor(
    private readonly machine: Machine,
    private readonly byRegister = new Map<number, readonly InFlight[]>(),
  ) {}

  copy(): Scoreboard {
    return new Scoreboard(this.machine, new Map(this.byRegister));
  }

  absorb(other: Scoreboard): boolean {
    return other.entries().reduce((grew, entry) => this.add(entry) || grew, false);
  }

  entries(): InFlight[] {
    const entries: InFlight[] = [];
    this.byRegister.forEach((list) => entries.push(...list));
    return entries;
  }

  /** What must land before this operation may issue. */
  obstaclesTo(operation: Operation): InFlight[] {
    const obstacles: InFlight[] = [];
    if (this.byRegister.size === 0) return obstacles;
    const { machine } = this;
    const { reads, writes } = footprintOf(machine.arch, operation);
    const own = classOf(machine, operation);
    reads.forEach((id) => {
      this.byRegister.get(id)?.forEach((entry) => {
        const chained = own.chains && inSameQueue(entry.class, own, 'result');
        if (entry.role === 'result' && !chained) obstacles.push(entry);
      });
    });
    writes.forEach((id) => {
      this.byRegister.get(id)?.forEach((entry) => {
        if (!keepsAhead(machine, entry.class, own, entry.role)) obstacles.push(entry);
      });
    });
    const others = isSynchronising(own) ? this.entries() : this.byRegister.get(NO_REGISTER);
    others?.forEach((entry) => {
      const awaits = entry.register === NO_REGISTER ? awaitsAnnouncement : awaitsWork;
      if (awaits(machine, entry.class, own, entry.role)) obstacles.push(entry);
    });
    return obstacles;
  }

  /** What a wait on the scoreboards of a mask would bring to land. */
  landingOn(mask: number): InFlight[] {
    return mask === 0 ? [] : this.entries().filter(({ coveredBy }) => coveredBy & mask);
  }

  wait(mask: number): void {
    if (mask === 0) return;
    const staysOut = ({ coveredBy }: InFlight): boolean => (coveredBy & mask) === 0;
    this.byRegister.forEach((list, register) => {
      const rest = list.filter(staysOut);
      if (rest.length === 0) this.byRegister.delete(register);
      else if (rest.length < list.length) this.byRegister.set(register, rest);
    });
  }

  /** Issues an instruction whose wait is over. */
  issue(instruction: DraftInstruction, producer: number): void {
    const { operation } = instruction;
    const own = classOf(this.machine, operation);
    if (own.completion !== 'scoreboard') return;
    const { writeScoreboard, readScoreboard } = controlOf(instruction);
    const writeBit = scoreboardBit(writeScoreboard);
    const readBit = scoreboardBit(readScoreboard);
    if (writeBit | readBit) this.coverEarlier(own, writeBit, readBit);

    const written = isWritten(instruction);
    const send = (register: number, role: InFlight['role'], alsoBit: number): void => {
      const coveredBy = writeBit | alsoBit;
      const soonest = alsoBit || writeBit;
      this.add({ register, role, producer, class: own, written, coveredBy, soonest });
    };
    for (const id of lateReadsOf(this.machine, operation)) send(id, 'source', readBit);
    for (const id of footprintOf(this.machine.arch, operation).writes) send(id, 'result', 0);
    if (writeBit && announces(this.machine, own, 'result')) send(NO_REGISTER, 'result', 0);
    if (readBit && announces(this.machine, own, 'source')) send(NO_REGISTER, 'source', readBit);
  }

  private coverEarlier(own: OpcodeClass, writeBit: number, readBit: number): void {
    const coverFor = ({ role, class: earlier, written, register }: InFlight): number => {
      const bits = role === 'source' ? readBit | writeBit : writeBit;
      if (register === NO_REGISTER) return 0;
      if (!written) return covers(this.machine, earlier, own, role) ? bits : 0;
      // An author who left a signal out counts on the queue, and there is nothing better to wait for.
      if (inSameQueue(earlier, own, role)) return bits;
      return inSameQueue(earlier, own, 'result') ? writeBit : 0;
    };
    const gainsCover = (entry: InFlight): boolean => (coverFor(entry) & ~entry.coveredBy) !== 0;
    const covered = (entry: InFlight): InFlight => {
      const cover = coverFor(entry);
      return withCover(entry, entry.coveredBy | cover, entry.soonest || cover & readBit || cover);
    };
    this.byRegister.forEach((list, register) => {
      if (list.some(gainsCover)) this.byRegister.set(register, distinct(list.map(covered)));
    });
  }

  private add(entry: InFlight): boolean {
    const list = this.byRegister.get(entry.register) ?? NOTHING;
    if (list.some((each) => alike(each, entry))) return false;
    this.byRegister.set(entry.register, [...list, entry]);
    return true;
  }
}

/** Shows each instruction, in order, with what is in flight as it arrives on any path. */
export function walkScoreboard(
  draft: Draft,
  machine: Machine,
  visit: (index: number, board: Scoreboard) => void,
  follows: (instruction: DraftInstruction) => boolean = () => true,
): void {
  const flow = controlFlowOf(draft);
  const { instructions } = draft;
  const changesBoard = instructions.map((each) => {
    if (!follows(each)) return false;
    return (
      controlOf(each).waitMask !== 0 || classOf(machine, each.operation).completion === 'scoreboard'
    );
  });
  const run = ({ start, end }: BasicBlock, board: Scoreboard, show?: typeof visit): void => {
    for (let index = start; index < end; index++) {
      show?.(index, board);
      if (!changesBoard[index]) continue;
      board.wait(controlOf(instructions[index]).waitMask);
      board.issue(instructions[index], index);
    }
  };
  const entries = flowForward(flow, () => new Scoreboard(machine), run);
  flow.blocks.forEach((block, at) => run(block, entries[at], visit));
}
