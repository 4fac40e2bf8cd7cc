import { footprintOf, type Footprint } from '../../ir/dependences.js';
import { classOf, type Machine, type OpcodeClass } from '../../machine/machine.js';
import type { Draft } from '../draft.js';
import {
  NEVER,
  positionsById,
  sooner,
  UseFinder,
  type PositionsById,
  type Use,
} from '../next-use.js';
import { handoversOf } from './handover.js';
import { lateReadsOf, mayLoadShared, outrunsSharedLoads, sameQueue } from './scoreboard.js';

/** Finds the first instruction that must wait for each part of another's work. */
export class NeedFinder {
  private readonly uses: UseFinder;
  private readonly classes: readonly OpcodeClass[];
  private readonly handovers: readonly number[];
  private readonly syncs: readonly number[];
  private readonly tables = new Map<string, PositionsById>();

  constructor(
    private readonly draft: Draft,
    private readonly machine: Machine,
  ) {
    const { instructions } = draft;
    this.uses = new UseFinder(draft);
    this.classes = instructions.map(({ operation }) => classOf(machine, operation));
    this.handovers = [...handoversOf(draft)].sort((a, b) => a - b);
    this.syncs = [...instructions.keys()].filter((at) =>
      outrunsSharedLoads(machine, instructions[at].operation),
    );
  }

  ofResult(index: number): Use {
    const { writes } = footprintOf(this.draft.arch, this.draft.instructions[index].operation);
    if (writes.length === 0) return NEVER;
    const own = this.classes[index];
    const touchers = this.table(`result ${own.queue}`, (other, { reads, writes }) => {
      if (!sameQueue(own.queue, other.queue)) return [...reads, ...writes];
      return other.chains ? [] : reads;
    });
    const sync = mayLoadShared(own) ? this.uses.after(index, this.syncs) : NEVER;
    return sooner(sync, this.firstToTouch(index, writes, touchers));
  }

  ofSources(index: number): Use {
    const sources = lateReadsOf(this.machine, this.draft.instructions[index].operation);
    if (sources.length === 0) return NEVER;
    const { readQueue } = this.classes[index];
    const writers = this.table(`source ${readQueue}`, (other, { writes }) =>
      sameQueue(readQueue, other.readQueue) ? [] : writes,
    );
    return this.firstToTouch(index, sources, writers);
  }

  private firstToTouch(index: number, ids: readonly number[], positions: PositionsById): Use {
    return sooner(
      this.uses.after(index, this.handovers),
      this.uses.afterAny(index, ids, positions),
    );
  }

  private table(
    key: string,
    pick: (own: OpcodeClass, footprint: Footprint) => readonly number[],
  ): PositionsById {
    const { arch, instructions } = this.draft;
    const table =
      this.tables.get(key) ??
      positionsById(
        instructions.map(({ operation }, at) =>
          pick(this.classes[at], footprintOf(arch, operation)),
        ),
      );
    this.tables.set(key, table);
    return table;
  }
}
