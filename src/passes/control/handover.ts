import { controlFlowOf } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { RAW_OPCODE } from '../../isa/operation.js';

/**
 * The instructions after which code that we cannot see may touch any register: a call out of the
 * kernel, a return from a device function, a word that the tables cannot decode.
 */
export function handoversOf(kernel: Kernel): Set<number> {
  const { blocks, order } = controlFlowOf(kernel);
  const handovers = new Set<number>();
  for (const { end, transfer, successors } of order.map((block) => blocks[block])) {
    const returns = transfer?.kind === 'pop' && transfer.token === 'return';
    const leaves = returns && successors.length === (transfer.conditional ? 1 : 0);
    if (leaves || transfer?.kind === 'opaque-call') handovers.add(end - 1);
  }
  kernel.instructions.forEach(({ operation }, index) => {
    if (operation.opcode === RAW_OPCODE) handovers.add(index);
  });
  return handovers;
}
