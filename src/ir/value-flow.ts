/** Which instructions may have written what a register holds, and which may read it next. */
import type { Access } from '../target/access.js';
import type { Operation } from '../target/operation.js';
import { countBelow, positionsById, type PositionsById } from './positions.js';
import { footprintOf } from './dependences.js';
import { controlFlowOf, type ControlFlow } from './control-flow.js';
import type { Kernel } from './kernel.js';
import { registerId, type RegisterName } from './register-set.js';
import { isGuarded } from './transfers.js';

/** Stands among the writers where some path from the kernel's start has none. */
export const AT_ENTRY = -1;

export function covers({ file, index, count }: Access, register: RegisterName): boolean {
  return file === register.file && index <= register.index && register.index < index + count;
}

function haveSameGuard({ guard: one }: Operation, { guard: other }: Operation): boolean {
  return (
    one?.file === other?.file && one?.index === other?.index && !one?.invert === !other?.invert
  );
}

/** Registers need not be allocated. Unseen code is taken to touch none. */
export class ValueFlow {
  private readonly flow: ControlFlow;
  private readonly writes: PositionsById;
  private readonly reads: PositionsById;

  constructor(private readonly kernel: Kernel) {
    this.flow = controlFlowOf(kernel);
    const footprints = kernel.instructions.map(({ operation }) =>
      footprintOf(kernel.arch, operation),
    );
    this.reads = positionsById(footprints.map(({ reads }) => reads));
    this.writes = positionsById(footprints.map(({ writes }) => writes));
  }

  allWriters({ file, index }: RegisterName): readonly number[] {
    return this.writes.get(registerId(file, index)) ?? [];
  }

  allReaders({ file, index }: RegisterName): readonly number[] {
    return this.reads.get(registerId(file, index)) ?? [];
  }

  /** The last writers on the paths that lead to an instruction. */
  writersBefore(at: number, register: RegisterName): number[] {
    const { blocks, blockOf } = this.flow;
    const places = this.allWriters(register);
    const found = new Set<number>();
    const pending = new Set<number>();
    const search = (block: number, end: number): void => {
      const { start, predecessors } = blocks[block];
      for (let next = countBelow(places, end) - 1; next >= 0 && places[next] >= start; next--) {
        found.add(places[next]);
        if (this.runsWhenever(places[next], at)) return;
      }
      if (block === 0) found.add(AT_ENTRY);
      for (const each of predecessors) pending.add(each);
    };
    search(blockOf[at], at);
    for (const block of pending) search(block, blocks[block].end);
    return [...found];
  }

  /** The instructions that may read what the register holds just after this one. */
  readersAfter(at: number, register: RegisterName): number[] {
    const { blocks, blockOf } = this.flow;
    const [writers, readers] = [this.allWriters(register), this.allReaders(register)];
    const found = new Set<number>();
    const pending = new Set<number>();
    const search = (block: number, start: number): void => {
      const { end, successors } = blocks[block];
      let next = countBelow(writers, start);
      while (writers[next] < end && !this.runsWhenever(writers[next], at)) next++;
      const isOverwritten = writers[next] < end;
      const stop = isOverwritten ? writers[next] + 1 : end;
      const inReach = readers.slice(countBelow(readers, start), countBelow(readers, stop));
      for (const reader of inReach) found.add(reader);
      if (!isOverwritten) for (const each of successors) pending.add(each);
    };
    search(blockOf[at], at + 1);
    for (const block of pending) search(block, blocks[block].start);
    return [...found];
  }

  private runsWhenever(one: number, other: number): boolean {
    const { operation } = this.kernel.instructions[one];
    return (
      !isGuarded(operation) || haveSameGuard(operation, this.kernel.instructions[other].operation)
    );
  }
}
