import type { Kernel } from '../ir/kernel.js';
import { mapRegisters } from '../isa/operation.js';
import { hasReuseFlag } from '../passes/reuse.js';

/** The same instructions with no control codes and no reuse flags, for the passes to set again. */
export function stripSchedule(kernel: Kernel): Kernel {
  const instructions = kernel.instructions.map(({ control, operation, ...rest }) => {
    if (!hasReuseFlag(operation)) return { ...rest, operation };
    return { ...rest, operation: mapRegisters(operation, ({ reuse, ...plain }) => plain) };
  });
  return { ...kernel, instructions };
}
