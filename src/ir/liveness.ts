/**
 * A register is live where some path has written it and some path will read it.
 *
 * A guarded write may not happen, so it ends no earlier value's life. Asking for a write on the
 * way in as well keeps `@P0 LDG R4` … `@P0 STS R4` from holding R4 all the way back to the entry.
 */
import { controlFlowOf, type ControlFlow } from './control-flow.js';
import type { Kernel } from './kernel.js';
import { isGeneral, RegisterSet } from './register-set.js';
import { isGuarded } from './transfers.js';
import { footprintOf } from './dependences.js';

interface BlockSummary {
  /** Read before the block surely overwrites them. */
  readonly used: RegisterSet;
  readonly surelyWritten: RegisterSet;
  readonly maybeWritten: RegisterSet;
}

function summarise(kernel: Kernel, start: number, end: number): BlockSummary {
  const used = new RegisterSet();
  const surelyWritten = new RegisterSet();
  const maybeWritten = new RegisterSet();
  for (let index = start; index < end; index++) {
    const { operation } = kernel.instructions[index];
    const { reads, writes } = footprintOf(kernel.arch, operation);
    for (const id of reads) if (!surelyWritten.has(id)) used.add(id);
    for (const id of writes) (isGuarded(operation) ? maybeWritten : surelyWritten).add(id);
  }
  maybeWritten.addAll(surelyWritten);
  return { used, surelyWritten, maybeWritten };
}

/** Visits every block in `order`, and again each block that a visit hands back, until none does. */
function settle(order: readonly number[], visit: (block: number) => readonly number[]): void {
  // A set yields what is added to it while it is being walked.
  const pending = new Set(order);
  for (const block of pending) {
    pending.delete(block);
    for (const affected of visit(block)) pending.add(affected);
  }
}

function readLater(flow: ControlFlow, summaries: readonly BlockSummary[]): RegisterSet[] {
  const atEnd = flow.blocks.map(() => new RegisterSet());
  const atStart = summaries.map(({ used }) => used.copy());
  settle([...flow.blocks.keys()].reverse(), (block) => {
    atStart[block].addAll(atEnd[block], summaries[block].surelyWritten);
    return flow.blocks[block].predecessors.filter((each) => atEnd[each].addAll(atStart[block]));
  });
  return atEnd;
}

function writtenEarlier(flow: ControlFlow, summaries: readonly BlockSummary[]): RegisterSet[] {
  const atStart = flow.blocks.map(() => new RegisterSet());
  const atEnd = summaries.map(({ maybeWritten }) => maybeWritten.copy());
  settle([...flow.blocks.keys()], (block) => {
    atEnd[block].addAll(atStart[block]);
    return flow.blocks[block].successors.filter((each) => atStart[each].addAll(atEnd[block]));
  });
  return atStart;
}

/** Sets hold ids from `registerId`. Virtual registers are welcome. */
export class Liveness {
  readonly flow: ControlFlow;
  private readonly summaries: readonly BlockSummary[];
  private readonly readAfter: readonly RegisterSet[];
  private readonly writtenBefore: readonly RegisterSet[];

  constructor(private readonly kernel: Kernel) {
    this.flow = controlFlowOf(kernel);
    this.summaries = this.flow.blocks.map(({ start, end }) => summarise(kernel, start, end));
    this.readAfter = readLater(this.flow, this.summaries);
    this.writtenBefore = writtenEarlier(this.flow, this.summaries);
  }

  liveIn(block: number): RegisterSet {
    const { used, surelyWritten } = this.summaries[block];
    const live = used.copy();
    live.addAll(this.readAfter[block], surelyWritten);
    live.retain(this.writtenBefore[block]);
    return live;
  }

  liveOut(block: number): RegisterSet {
    const written = this.writtenBefore[block].copy();
    written.addAll(this.summaries[block].maybeWritten);
    written.retain(this.readAfter[block]);
    return written;
  }

  /**
   * Shows each instruction of a block, last first, with what is live just after it and how many
   * of those are general registers. The set is the same object each time: copy it to keep it.
   */
  walkBackward(
    block: number,
    visit: (index: number, liveAfter: RegisterSet, general: number) => void,
  ): void {
    const { start, end } = this.flow.blocks[block];
    const { births, written } = this.firstWrites(block);
    const live = this.liveOut(block);
    let general = live.countGeneral();
    for (let position = end - 1; position >= start; position--) {
      visit(position, live, general);
      const { operation } = this.kernel.instructions[position];
      const { reads, writes } = footprintOf(this.kernel.arch, operation);
      const guarded = isGuarded(operation);
      for (const id of writes) {
        const born = births?.get(id) === position;
        if (born) written.delete(id);
        if ((born || !guarded) && live.delete(id) && isGeneral(id)) general--;
      }
      for (const id of reads) if (written.has(id) && live.add(id) && isGeneral(id)) general++;
    }
  }

  /** How many general registers are live just after each instruction. */
  pressure(): Uint16Array {
    const pressure = new Uint16Array(this.kernel.instructions.length);
    for (let block = 0; block < this.flow.blocks.length; block++) {
      this.walkBackward(block, (index, _, general) => (pressure[index] = general));
    }
    return pressure;
  }

  /** Where the block writes registers that nothing before it wrote, and all written by its end. */
  private firstWrites(block: number): { births?: Map<number, number>; written: RegisterSet } {
    const written = this.writtenBefore[block].copy();
    if (!written.copy().addAll(this.summaries[block].maybeWritten)) return { written };
    const { start, end } = this.flow.blocks[block];
    const births = new Map<number, number>();
    for (let position = start; position < end; position++) {
      const { writes } = footprintOf(
        this.kernel.arch,
        this.kernel.instructions[position].operation,
      );
      for (const id of writes) if (written.add(id)) births.set(id, position);
    }
    return { births, written };
  }
}
