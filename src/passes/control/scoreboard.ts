/**
 * What one warp has in flight: results not yet written, and sources not yet read.
 *
 * A barrier is a counter, so any number of instructions may share one, and a wait outlasts them
 * all. A queue finishes in order, so a signal also covers everything ahead of it in its queue.
 * The invariant: once a barrier in an entry's `coveredBy` has been waited on, it has landed.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { footprintOf, idsOf } from '../../ir/dependences.js';
import { familyOf } from '../../isa/arch.js';
import type { Control } from '../../isa/control.js';
import { effectsOf } from '../../isa/effects.js';
import type { Operation } from '../../isa/operation.js';
import { isLateRead } from '../../machine/issue.js';
import { classOf, type Machine, type OpcodeClass } from '../../machine/machine.js';
import { controlOf, isWritten, type Draft, type DraftInstruction } from '../draft.js';
import { flowForward, type FlowState } from '../forward-flow.js';

export interface InFlight {
  /** A register id. */
  readonly register: number;
  readonly role: 'result' | 'source';
  /** The index of the instruction; of one of them, where paths have met. */
  readonly producer: number;
  readonly class: OpcodeClass;
  /** The author wrote the producer's control code. */
  readonly written: boolean;
  /** A mask of the barriers of which any one will do, and the bit of the first to be released. */
  readonly coveredBy: number;
  readonly soonest: number;
}

function barrierBit(barrier: number | null): number {
  return barrier === null ? 0 : 1 << barrier;
}

export function signalMask({ writeBarrier, readBarrier }: Control): number {
  return barrierBit(writeBarrier) | barrierBit(readBarrier);
}

export function lateReadsOf(machine: Machine, operation: Operation): number[] {
  const { reads } = effectsOf(machine.arch, operation);
  return idsOf(reads.filter((read) => isLateRead(machine, operation, read)));
}

/** Maxwell's BAR orders shared stores, but a load before it can still see a store after it. */
export function outrunsSharedLoads(machine: Machine, { opcode }: Operation): boolean {
  return opcode === 'BAR' && familyOf(machine.arch) === 'maxwell';
}

export function mayLoadShared({ loads }: OpcodeClass): boolean {
  return loads === 'shared' || loads === 'generic';
}

export function sameQueue(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && a === b;
}

function alike(a: InFlight, b: InFlight): boolean {
  const sameOrigin = a.class.name === b.class.name && a.written === b.written;
  return sameOrigin && a.role === b.role && a.coveredBy === b.coveredBy;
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
    for (const list of this.byRegister.values()) entries.push(...list);
    return entries;
  }

  /** What must land before this operation may issue. */
  obstaclesTo(operation: Operation): InFlight[] {
    const obstacles: InFlight[] = [];
    if (this.byRegister.size === 0) return obstacles;
    const { reads, writes } = footprintOf(this.machine.arch, operation);
    const own = classOf(this.machine, operation);
    for (const id of reads) {
      for (const entry of this.byRegister.get(id) ?? []) {
        const chained = own.chains && sameQueue(own.queue, entry.class.queue);
        if (entry.role === 'result' && !chained) obstacles.push(entry);
      }
    }
    for (const id of writes) {
      for (const entry of this.byRegister.get(id) ?? []) {
        // What is behind it in its own queue cannot overtake it.
        const order = entry.role === 'result' ? 'queue' : 'readQueue';
        if (!sameQueue(own[order], entry.class[order])) obstacles.push(entry);
      }
    }
    if (!outrunsSharedLoads(this.machine, operation)) return obstacles;
    const loads = this.entries().filter(
      (each) => each.role === 'result' && mayLoadShared(each.class),
    );
    return [...obstacles, ...loads];
  }

  /** Waits on the barriers of a mask, and gives what has landed thereby. */
  wait(mask: number): InFlight[] {
    const landed: InFlight[] = [];
    if (mask === 0) return landed;
    for (const [register, list] of this.byRegister) {
      if (list.every(({ coveredBy }) => (coveredBy & mask) === 0)) continue;
      landed.push(...list.filter(({ coveredBy }) => coveredBy & mask));
      const rest = list.filter(({ coveredBy }) => (coveredBy & mask) === 0);
      if (rest.length > 0) this.byRegister.set(register, rest);
      else this.byRegister.delete(register);
    }
    return landed;
  }

  /** Issues an instruction whose wait is over. */
  issue(instruction: DraftInstruction, producer: number): void {
    const { operation } = instruction;
    const own = classOf(this.machine, operation);
    if (own.completion !== 'barrier') return;
    const { writeBarrier, readBarrier } = controlOf(instruction);
    const [writeBit, readBit] = [barrierBit(writeBarrier), barrierBit(readBarrier)];
    if (writeBit | readBit) this.coverEarlier(own, writeBit, readBit);

    const origin = { producer, class: own, written: isWritten(instruction) };
    const whenRead = { coveredBy: writeBit | readBit, soonest: readBit || writeBit };
    for (const register of lateReadsOf(this.machine, operation)) {
      this.add({ ...origin, ...whenRead, register, role: 'source' });
    }
    for (const register of footprintOf(this.machine.arch, operation).writes) {
      this.add({ ...origin, coveredBy: writeBit, soonest: writeBit, register, role: 'result' });
    }
  }

  /** Waits as the control code says, then issues. Gives what landed. */
  run(instruction: DraftInstruction, index: number): InFlight[] {
    const landed = this.wait(controlOf(instruction).waitMask);
    this.issue(instruction, index);
    return landed;
  }

  private coverEarlier(own: OpcodeClass, writeBit: number, readBit: number): void {
    const coverFor = ({ role, class: earlier }: InFlight): number => {
      if (role === 'source' && sameQueue(own.readQueue, earlier.readQueue)) {
        return readBit | writeBit;
      }
      return sameQueue(own.queue, earlier.queue) ? writeBit : 0;
    };
    for (const [register, list] of this.byRegister) {
      if (list.every((entry) => (coverFor(entry) & ~entry.coveredBy) === 0)) continue;
      const covered = list.map((entry) => {
        const cover = coverFor(entry);
        const soonest = entry.soonest || cover & readBit || cover;
        return { ...entry, coveredBy: entry.coveredBy | cover, soonest };
      });
      const distinct = covered.filter(
        (entry, at) => covered.findIndex((each) => alike(each, entry)) === at,
      );
      this.byRegister.set(register, distinct);
    }
  }

  private add(entry: InFlight): boolean {
    const list = this.byRegister.get(entry.register) ?? [];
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
  const step = (index: number, board: Scoreboard): void => {
    if (follows(draft.instructions[index])) board.run(draft.instructions[index], index);
  };
  const entries = flowForward(
    flow,
    () => new Scoreboard(machine),
    ({ start, end }, board) => {
      for (let index = start; index < end; index++) step(index, board);
    },
  );
  flow.blocks.forEach(({ start, end }, block) => {
    for (let index = start; index < end; index++) {
      visit(index, entries[block]);
      step(index, entries[block]);
    }
  });
}
