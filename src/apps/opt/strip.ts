import type { Kernel } from '../../ir/kernel.js';
import { hasReuseFlag, mapRegisters } from '../../target/operation.js';
import { traitsOf } from '../../target/traits.js';
import { replaceInstructions } from '../../passes/draft.js';

/**
 * The same code with no control codes and no reuse flags, for the passes to set again. The
 * instructions that only wait for registers go too. A DEPBAR that counts asynchronous copies stays.
 */
export function stripSchedule(kernel: Kernel): Kernel {
  const copiesInGroups = kernel.instructions.some(
    ({ operation }) => traitsOf(operation).countedCopy,
  );
  return replaceInstructions(kernel, ({ control, operation, ...rest }) => {
    const { waits } = traitsOf(operation);
    const guardsRegisters = !copiesInGroups && (waits === 'scoreboard' || waits === 'texture');
    if (guardsRegisters && !rest.anchors?.length) return [];
    if (!hasReuseFlag(operation)) return [{ ...rest, operation }];
    return [{ ...rest, operation: mapRegisters(operation, ({ reuse, ...plain }) => plain) }];
  });
}
