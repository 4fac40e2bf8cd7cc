/** Which uniform registers and predicates the lanes at the start of each block have yet to read. */
import { controlFlowOf } from '../ir/control-flow.js';
import { footprintOf } from '../ir/dependences.js';
import { belongsToWarp, type Arm } from '../ir/divergence.js';
import type { Kernel } from '../ir/kernel.js';
import { isGuarded } from '../ir/transfers.js';

/** Follows each read backwards, until a write that surely happens. */
export function warpReadsAhead(kernel: Kernel): Set<number>[] {
  const { blocks } = controlFlowOf(kernel);
  const overwritten = blocks.map(() => new Set<number>());
  const pending: [block: number, register: number][] = [];
  blocks.forEach(({ start, end }, block) => {
    for (let index = start; index < end; index++) {
      const { operation } = kernel.instructions[index];
      const { reads, writes } = footprintOf(kernel.arch, operation);
      for (const id of reads) {
        if (belongsToWarp(id) && !overwritten[block].has(id)) pending.push([block, id]);
      }
      if (isGuarded(operation)) continue;
      for (const id of writes) if (belongsToWarp(id)) overwritten[block].add(id);
    }
  });
  const ahead = blocks.map(() => new Set<number>());
  // An array yields what is pushed while it is being walked.
  for (const [block, id] of pending) {
    if (ahead[block].has(id)) continue;
    ahead[block].add(id);
    for (const earlier of blocks[block].predecessors) {
      if (!overwritten[earlier].has(id)) pending.push([earlier, id]);
    }
  }
  return ahead;
}

export interface WarpWrite {
  readonly instruction: number;
  readonly register: number;
}

/** Gives a function that lists an arm's writes of uniform registers and predicates. */
export function warpWriteLister(kernel: Kernel): (arm: Arm) => WarpWrite[] {
  const { blocks, blockOf } = controlFlowOf(kernel);
  const byBlock = blocks.map((): WarpWrite[] => []);
  kernel.instructions.forEach(({ operation }, instruction) => {
    for (const register of footprintOf(kernel.arch, operation).writes) {
      if (belongsToWarp(register)) byBlock[blockOf[instruction]].push({ instruction, register });
    }
  });
  return (arm) => {
    const writes: WarpWrite[] = [];
    for (const [block, stop] of arm) {
      for (const write of byBlock[block]) if (write.instruction < stop) writes.push(write);
    }
    return writes;
  };
}
