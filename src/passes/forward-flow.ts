import type { BasicBlock, ControlFlow } from '../ir/control-flow.js';

export interface FlowState<State> {
  copy(): State;
  /** Takes in what another path brings, and says whether any of it was new. */
  absorb(other: State): boolean;
}

/**
 * Carries a state along every path until nothing new arrives anywhere, and gives the state on
 * entry to each block. `runBlock` changes its state in place, and sees each block last with the
 * final one. Unreachable blocks start from the empty state.
 */
export function flowForward<State extends FlowState<State>>(
  flow: ControlFlow,
  empty: () => State,
  runBlock: (block: BasicBlock, state: State) => void,
): State[] {
  const entries = flow.blocks.map(empty);
  const order = [...new Set([...flow.order, ...flow.blocks.keys()])];
  const stale = new Set(order);
  while (stale.size > 0) {
    for (const block of order) {
      if (!stale.delete(block)) continue;
      const state = entries[block].copy();
      runBlock(flow.blocks[block], state);
      for (const next of flow.blocks[block].successors) {
        if (entries[next].absorb(state)) stale.add(next);
      }
    }
  }
  return entries;
}
