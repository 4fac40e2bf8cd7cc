import type { Machine } from '../../target/machine.js';
import { hasReuseFlag } from '../../target/operation.js';
import { controlOf, isWritten, withControl, type Draft } from '../draft.js';
import { innermostLoops } from '../estimate.js';
import { reuseExcludesYield } from '../reuse.js';
import type { Instruction } from '../../ir/kernel.js';

export function mayYield({ operation }: Instruction, machine: Machine): boolean {
  return !reuseExcludesYield(machine) || !hasReuseFlag(operation);
}

/**
 * Lets other warps have a turn about every `period` instructions of a loop. A warp keeps its
 * scheduler until it stalls, so without this one warp races to a scoreboard and waits there, and the
 * blocks of an SM fall into step and all wait for memory at once.
 */
export function scatterYields(draft: Draft, machine: Machine, period: number): Draft {
  if (machine.scoreboards === 0 || period === Infinity) return draft;
  const instructions = [...draft.instructions];
  for (const { start, end } of innermostLoops(draft)) {
    let lastYield = start;
    for (let index = start; index < end; index++) {
      const instruction = instructions[index];
      const { stall, yield: yields } = controlOf(instruction);
      const isDue = index - lastYield >= period && !isWritten(instruction);
      const suits = stall > 0 && mayYield(instruction, machine);
      if (isDue && suits) instructions[index] = withControl(instruction, { yield: true });
      if (yields || (isDue && suits)) lastYield = index;
    }
  }
  return { ...draft, instructions };
}
