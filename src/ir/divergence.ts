/**
 * Where the lanes of a warp may part, and what each group runs until they are together again.
 *
 * A branch may diverge unless all that it reads is known to be the same in every lane. That is
 * known of uniform registers, and of what is computed from such values alone, until groups that
 * may have computed it differently meet. We start from no divergent branch and add them, so the
 * iteration ends.
 *
 * From Volta on, paths that merely meet do not gather their lanes: only a BSYNC, a WARPSYNC or a
 * BAR does. Until then the groups run in any order.
 */
import { effectsOf } from '../encoding/effects.js';
import { GUARD_OPERAND } from '../target/access.js';
import type { Operation } from '../target/operation.js';
import type { Machine } from '../target/machine.js';
import { traitsOf } from '../target/traits.js';
import { describe } from '../target/describe.js';
import { sameInAllLanes } from './lanes.js';
import { controlFlowOf, type BasicBlock } from './control-flow.js';
import { footprintOf, idsOf } from './dependences.js';
import type { Kernel } from './kernel.js';
import { registerOfId, RegisterSet } from './register-set.js';
import { isGuarded } from './transfers.js';

/** The blocks that one group of lanes may run, each with the index at which the group stops. */
export type Arm = ReadonlyMap<number, number>;

export interface Divergence {
  /** The block that ends in the branch. */
  readonly block: number;
  /** One for each of its successors, in their order. */
  readonly arms: readonly Arm[];
}

const warpWideIds: boolean[] = [];

/** Whether a register id is of a file that the warp has once, for all its lanes. */
export function belongsToWarp(id: number): boolean {
  return (warpWideIds[id] ??= registerOfId(id).file.startsWith('U'));
}

function convergenceBarrierOf({ operands }: Operation): number | undefined {
  for (const each of operands) if (each.kind === 'register' && each.file === 'B') return each.index;
  return undefined;
}

function gathersWarp(operation: Operation): boolean {
  const { convergence } = traitsOf(operation);
  if (convergence !== 'mask') return convergence === 'block';
  return operation.operands.every((mask) => mask.kind === 'integer' && (mask.value | 0) === -1);
}

class ArmFinder {
  private readonly blocks: readonly BasicBlock[];
  /** For each block, its instructions that bear on convergence. */
  private readonly marks: number[][];

  constructor(private readonly kernel: Kernel) {
    const { blocks, blockOf } = controlFlowOf(kernel);
    this.blocks = blocks;
    this.marks = blocks.map(() => []);
    kernel.instructions.forEach(({ operation }, index) => {
      if (traitsOf(operation).convergence) this.marks[blockOf[index]].push(index);
    });
  }

  armsOf(branch: number): Arm[] {
    // A barrier that is set up after the branch, or that some lanes leave, does not gather them all.
    const partial = new Set<number | undefined>();
    for (const index of this.marks[branch]) {
      const { operation } = this.kernel.instructions[index];
      if (traitsOf(operation).convergence === 'leave') partial.add(convergenceBarrierOf(operation));
    }
    for (;;) {
      const known = partial.size;
      const arms = this.blocks[branch].successors.map((first) => this.walk(branch, first, partial));
      if (partial.size === known) return arms;
    }
  }

  private stopIn(block: number, partial: Set<number | undefined>): number | undefined {
    return this.marks[block].find((index) => {
      const { operation } = this.kernel.instructions[index];
      const barrier = convergenceBarrierOf(operation);
      const { convergence } = traitsOf(operation);
      if (convergence === 'start' || convergence === 'leave') partial.add(barrier);
      if (isGuarded(operation)) return false;
      return convergence === 'end' ? !partial.has(barrier) : gathersWarp(operation);
    });
  }

  private walk(branch: number, first: number, partial: Set<number | undefined>): Arm {
    const { blocks } = this;
    const arm = new Map<number, number>();
    const [own, called] = [new Set<number>(), new Set<number>()];
    const calleesOf = ({ transfer, successors, localSuccessors }: BasicBlock): number[] =>
      transfer?.kind === 'call' ? successors.filter((each) => !localSuccessors.includes(each)) : [];
    if (calleesOf(blocks[branch]).includes(first)) {
      called.add(first);
      for (const next of blocks[branch].localSuccessors) own.add(next);
    } else own.add(first);
    // A set yields what is added to it while it is being walked.
    for (const block of own) {
      const { end, transfer, successors, localSuccessors } = blocks[block];
      const stop = this.stopIn(block, partial);
      arm.set(block, stop ?? end);
      if (stop !== undefined) continue;
      for (const callee of calleesOf(blocks[block])) called.add(callee);
      for (const next of transfer?.kind === 'call' ? localSuccessors : successors) own.add(next);
    }
    for (const block of called) {
      arm.set(block, blocks[block].end);
      for (const next of [...blocks[block].localSuccessors, ...calleesOf(blocks[block])]) {
        called.add(next);
      }
    }
    return arm;
  }
}

/** The arms of branches that are known to diverge, as in another version of the same kernel. */
export function armsOfBranches(kernel: Kernel, branches: readonly number[]): Divergence[] {
  const finder = new ArmFinder(kernel);
  return branches.map((block) => ({ block, arms: finder.armsOf(block) }));
}

/** Gives a function that finds the registers which an arm may write. */
export function armWriter(kernel: Kernel): (arm: Arm) => RegisterSet {
  const { blocks } = controlFlowOf(kernel);
  const wholeBlocks: RegisterSet[] = [];
  const writtenIn = (start: number, end: number): RegisterSet => {
    const written = new RegisterSet();
    for (let index = start; index < end; index++) {
      const { writes } = footprintOf(kernel.arch, kernel.instructions[index].operation);
      for (const id of writes) written.add(id);
    }
    return written;
  };
  return (arm) => {
    const written = new RegisterSet();
    for (const [block, stop] of arm) {
      const { start, end } = blocks[block];
      const part =
        stop < end ? writtenIn(start, stop) : (wholeBlocks[block] ??= writtenIn(start, end));
      written.addAll(part);
    }
    return written;
  };
}

/** Updates the set of registers that are the same in all lanes, and says if the block diverges. */
function followBlock(
  kernel: Kernel,
  machine: Machine,
  { start, end, transfer, successors }: BasicBlock,
  same: RegisterSet,
): boolean {
  const isSame = (id: number): boolean => same.has(id) || belongsToWarp(id);
  for (let index = start; index < end; index++) {
    const { operation } = kernel.instructions[index];
    const { reads, writes } = footprintOf(kernel.arch, operation);
    const facts = describe(machine, operation);
    const sameness = sameInAllLanes(facts);
    if (!facts.isTimingKnown && writes.length === 0) same.retain(new RegisterSet());
    const guarded = isGuarded(operation);
    const agrees =
      (sameness === 'always' && !guarded) || (sameness !== 'never' && reads.every(isSame));
    for (const id of writes) {
      if (!agrees) same.delete(id);
      else if (!guarded) same.add(id);
    }
  }
  if (transfer?.kind === 'opaque-call') same.retain(new RegisterSet());
  if (transfer === undefined || successors.length < 2) return false;
  const { reads } = effectsOf(kernel.arch, kernel.instructions[end - 1].operation);
  // Lanes that were called together return together.
  const deciding = reads.filter(
    ({ operand, file }) => transfer.kind !== 'pop' || operand === GUARD_OPERAND || file === 'P',
  );
  return !idsOf(deciding).every(isSame);
}

function findDivergences(kernel: Kernel, machine: Machine): Divergence[] {
  const { blocks, order } = controlFlowOf(kernel);
  const finder = new ArmFinder(kernel);
  const writtenBy = armWriter(kernel);
  const found = new Map<number, Divergence>();
  const sameAtStart: (RegisterSet | undefined)[] = [new RegisterSet()];
  /** What the groups that meet in each block may have set differently. */
  const mixed = blocks.map(() => new RegisterSet());
  const stale = new Set(order.slice(0, 1));

  const record = (block: number): void => {
    const arms = finder.armsOf(block);
    found.set(block, { block, arms });
    const written = new RegisterSet();
    for (const arm of arms) written.addAll(writtenBy(arm));
    const reached = new Set<number>();
    for (const each of arms.flatMap((arm) => [...arm.keys()])) {
      if (reached.has(each) && mixed[each].addAll(written) && sameAtStart[each]) stale.add(each);
      reached.add(each);
    }
  };
  while (stale.size > 0) {
    for (const block of order) {
      if (!stale.delete(block)) continue;
      const same = new RegisterSet();
      same.addAll(sameAtStart[block] as RegisterSet, mixed[block]);
      if (followBlock(kernel, machine, blocks[block], same) && !found.has(block)) record(block);
      for (const next of blocks[block].successors) {
        const known = sameAtStart[next];
        if (known !== undefined && !same.copy().addAll(known)) continue;
        (sameAtStart[next] ??= same.copy()).retain(same);
        stale.add(next);
      }
    }
  }
  return [...found.values()];
}

/** The branches that may diverge. None is looked for if no uniform register is written after one. */
export function divergencesOf(kernel: Kernel, machine: Machine): Divergence[] {
  const { blocks } = controlFlowOf(kernel);
  const fork = blocks.findIndex(({ successors }) => successors.length > 1);
  if (fork < 0) return [];
  const loopsBack = blocks[0].predecessors.length > 0;
  const matters = kernel.instructions.some(
    ({ operation }, index) =>
      (loopsBack || index >= blocks[0].end) &&
      footprintOf(kernel.arch, operation).writes.some(belongsToWarp),
  );
  return matters ? findDivergences(kernel, machine) : [];
}
