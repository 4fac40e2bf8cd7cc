/**
 * Finds loops and how they nest.
 *
 * A depth-first search marks the edges that lead back to a block on its path; their targets are
 * headers. Taken from the innermost outward, each header claims the blocks below it in the search
 * that can reach its back edges. A loop that is already complete is stepped over as one node, so
 * each edge is followed about once. A loop with two entries gets the one found first as header.
 */
import { postOrder, type ControlFlow } from './control-flow.js';

export interface Loop {
  /** The block through which the loop is entered. */
  readonly header: number;
  /** The blocks that jump back to the header. */
  readonly latches: readonly number[];
  /** In address order, with those of inner loops. A function that the loop calls is not in it. */
  readonly blocks: readonly number[];
  /** The first instruction of the first block, and the one after the last block. */
  readonly start: number;
  readonly end: number;
  /** 1 for an outermost loop. */
  readonly depth: number;
  readonly parent?: Loop;
  readonly innermost: boolean;
}

export interface LoopNest {
  /** Each loop before those inside it. */
  readonly loops: readonly Loop[];
  /** The innermost loop around each block. */
  readonly loopOf: readonly (Loop | undefined)[];
}

const NONE = -1;

interface SearchTree {
  /** Inner headers come before outer ones here. */
  readonly order: readonly number[];
  readonly predecessors: readonly (readonly number[])[];
  isBelow(node: number, ancestor: number): boolean;
}

function search({ blocks, order: reachable }: ControlFlow): SearchTree {
  const edgesOf = (block: number): readonly number[] => blocks[block].localSuccessors;
  const entered = new Int32Array(blocks.length).fill(NONE);
  let clock = 0;
  const order = postOrder(blocks.length, reachable, (block) => {
    if (entered[block] === NONE) entered[block] = clock++;
    return edgesOf(block);
  });
  const left = new Int32Array(blocks.length);
  const predecessors = blocks.map((): number[] => []);
  order.forEach((block, position) => {
    left[block] = position;
    for (const next of edgesOf(block)) predecessors[next].push(block);
  });
  const isBelow = (node: number, ancestor: number): boolean =>
    entered[node] >= entered[ancestor] && left[node] <= left[ancestor];
  return { order, predecessors, isBelow };
}

/** Gives the latches of each header, and for each block the header of the loop around it. */
function claimBlocks(tree: SearchTree): { latchesOf: Map<number, number[]>; owner: Int32Array } {
  const { order, predecessors, isBelow } = tree;
  const latchesOf = new Map<number, number[]>();
  const owner = new Int32Array(predecessors.length).fill(NONE);
  const outermost = (block: number): number => {
    let node = block;
    while (owner[node] !== NONE) node = owner[node];
    return node;
  };
  for (const header of order) {
    const latches = predecessors[header].filter((block) => isBelow(block, header));
    if (latches.length === 0) continue;
    latchesOf.set(header, latches);
    const pending = [...latches];
    for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
      const node = outermost(block);
      if (node === header || !isBelow(node, header)) continue;
      owner[node] = header;
      for (const earlier of predecessors[node]) pending.push(earlier);
    }
  }
  return { latchesOf, owner };
}

type OpenLoop = { -readonly [Key in keyof Loop]: Loop[Key] } & {
  blocks: number[];
  parent?: OpenLoop;
};

export function loopsOf(flow: ControlFlow): LoopNest {
  const { latchesOf, owner } = claimBlocks(search(flow));
  const byHeader = new Map<number, OpenLoop>();
  for (const [header, latches] of [...latchesOf].reverse()) {
    const parent = byHeader.get(owner[header]);
    if (parent) parent.innermost = false;
    const depth = (parent?.depth ?? 0) + 1;
    const extent = { blocks: [], start: Infinity, end: 0 };
    byHeader.set(header, { header, latches, ...extent, depth, parent, innermost: true });
  }
  const loopOf = flow.blocks.map(({ start, end }, block) => {
    const nearest = byHeader.get(block) ?? byHeader.get(owner[block]);
    for (let loop = nearest; loop; loop = loop.parent) {
      loop.blocks.push(block);
      loop.start = Math.min(loop.start, start);
      loop.end = end;
    }
    return nearest;
  });
  return { loops: [...byHeader.values()], loopOf };
}

/** How many loops surround each instruction. */
export function loopDepths(flow: ControlFlow): Uint8Array {
  const depths = new Uint8Array(flow.blockOf.length);
  loopsOf(flow).loopOf.forEach((loop, block) => {
    const { start, end } = flow.blocks[block];
    depths.fill(Math.min(loop?.depth ?? 0, 0xff), start, end);
  });
  return depths;
}
