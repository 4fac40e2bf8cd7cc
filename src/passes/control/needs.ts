import { footprintOf } from '../../ir/dependences.js';
import { classOf, type Machine, type OpcodeClass } from '../../target/machine.js';
import {
  announces,
  awaitsAnnouncement,
  awaitsWork,
  inSameQueue,
  keepsAhead,
  type Part,
} from '../../target/scoreboard-rules.js';
import { positionsById, type PositionsById } from '../../ir/positions.js';
import type { Draft } from '../draft.js';
import { NEVER, sooner, UseFinder, type NextUse } from '../next-use.js';
import { handoversOf } from './handover.js';
import { lateReadsOf } from './scoreboard.js';

/** Finds the first instruction that must wait for each part of another's work. */
export class NeedFinder {
  private readonly uses: UseFinder;
  private readonly classes: readonly OpcodeClass[];
  private readonly handovers: readonly number[];
  private readonly writers: PositionsById;
  private readonly readers: PositionsById;
  private readonly waiters = new Map<string, readonly number[]>();

  constructor(
    private readonly draft: Draft,
    private readonly machine: Machine,
  ) {
    const { instructions } = draft;
    this.uses = new UseFinder(draft);
    this.classes = instructions.map(({ operation }) => classOf(machine, operation));
    this.handovers = [...handoversOf(draft)].sort((a, b) => a - b);
    const footprints = instructions.map(({ operation }) => footprintOf(draft.arch, operation));
    this.readers = positionsById(footprints.map(({ reads }) => reads));
    this.writers = positionsById(footprints.map(({ writes }) => writes));
  }

  firstToWait(index: number, part: Part): NextUse {
    const { machine, classes, uses } = this;
    const { operation } = this.draft.instructions[index];
    const own = classes[index];
    const ids =
      part === 'result'
        ? footprintOf(machine.arch, operation).writes
        : lateReadsOf(machine, operation);
    const isAnnounced = announces(machine, own, part);
    if (ids.length === 0 && !isAnnounced) return NEVER;
    const mayOvertake = (at: number): boolean => !keepsAhead(machine, own, classes[at], part);
    const isUnchained = (at: number): boolean =>
      !(classes[at].chains && inSameQueue(own, classes[at], part));
    return [
      uses.after(index, this.handovers),
      uses.after(index, this.waitersFor(own, part, isAnnounced)),
      uses.afterAny(index, ids, this.writers, mayOvertake),
      part === 'result' ? uses.afterAny(index, ids, this.readers, isUnchained) : NEVER,
    ].reduce(sooner);
  }

  /** Those that wait whatever their registers. */
  private waitersFor(own: OpcodeClass, part: Part, isAnnounced: boolean): readonly number[] {
    const key = `${part} ${own.pattern}`;
    let positions = this.waiters.get(key);
    if (positions === undefined) {
      const waiting = new Set(
        [...new Set(this.classes)].filter(
          (later) =>
            awaitsWork(this.machine, own, later, part) ||
            (isAnnounced && awaitsAnnouncement(this.machine, own, later, part)),
        ),
      );
      positions = [...this.classes.keys()].filter((at) => waiting.has(this.classes[at]));
      this.waiters.set(key, positions);
    }
    return positions;
  }
}
