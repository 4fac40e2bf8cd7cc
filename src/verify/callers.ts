import type { ControlFlow } from '../ir/control-flow.js';

/** A function in a section of its own gets arguments, and gives results, that we cannot see. */
export function returnsToUnseenCaller({ blocks, order }: ControlFlow): boolean {
  return order.some((block) => {
    const { transfer, successors } = blocks[block];
    const returns = transfer?.kind === 'pop' && transfer.token === 'return';
    return returns && successors.length === (transfer.conditional ? 1 : 0);
  });
}
