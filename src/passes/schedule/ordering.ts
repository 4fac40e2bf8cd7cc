/** Which instructions of a straight run must stay in order although they share no register. */
import {
  visitRegisterDependences,
  type DependenceVisitor,
  type Footprint,
} from '../../ir/dependences.js';
import type { Instruction, Kernel } from '../../ir/kernel.js';
import { memoryAccessesOf } from '../../ir/memory-accesses.js';
import type { Machine } from '../../target/machine.js';
import type { MemorySpace } from '../../target/traits.js';
import { describe } from '../../target/describe.js';
import { isConvergent } from '../../ir/lanes.js';

/** The separate memories that each space reaches. */
const MEMORIES: Record<MemorySpace, readonly number[]> = {
  global: [0],
  texture: [0],
  shared: [1],
  local: [2],
  generic: [0, 1, 2],
  constant: [],
};
const MEMORY_COUNT = MEMORIES.generic.length;

/** Fences write this cell, and all that may not pass one reads it. */
const EPOCH = -1;
/** Every volatile access writes this one. */
const VOLATILE_ORDER = -2;

/**
 * Visits the memory instructions that may touch the same bytes, and the fences among them and
 * among the convergent instructions. Addresses prove nothing here: the next word up is often what
 * a neighbouring thread stored. With `ordersLoads`, two loads keep their order too.
 */
export function visitOrderings(
  kernel: Kernel,
  machine: Machine,
  run: readonly Instruction[],
  ordersLoads: boolean,
  visit: DependenceVisitor,
): void {
  // Each memory, as seen through each `.noalias` base, stands in for a register.
  const bases = [...new Set([undefined, ...run.map(({ schedule }) => schedule?.exclusiveBase)])];
  const touched = run.map((instruction): Footprint => {
    const facts = describe(machine, instruction.operation);
    const { volatile } = facts.traits;
    if (facts.fence) return { reads: [], writes: [EPOCH] };
    const accesses = memoryAccessesOf(kernel, machine, instruction);
    const reads = isConvergent(facts) || accesses.length > 0 ? [EPOCH] : [];
    const writes = volatile ? [VOLATILE_ORDER] : [];
    for (const { space, stores, exclusiveBase } of accesses) {
      const first = bases.indexOf(exclusiveBase) * MEMORY_COUNT;
      const cells = MEMORIES[space].map((memory) => first + memory);
      (stores || volatile || ordersLoads ? writes : reads).push(...cells);
    }
    return { reads, writes };
  });
  visitRegisterDependences(touched, visit);
}
