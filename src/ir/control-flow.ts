/** The paths that one thread can take through a kernel, on every generation. */
import type { Kernel } from './kernel.js';
import { findResumptions, type StackBlock } from './resume-stack.js';
import { transferAt, type Transfer } from './transfers.js';

/** Instructions `start` up to but not including `end`. Edges name blocks by their position. */
export interface BasicBlock {
  readonly start: number;
  readonly end: number;
  /** What the last instruction does, if it does more than go on. */
  readonly transfer?: Transfer;
  /** A call leads to its callee, and a return to the instruction after each call. */
  readonly successors: readonly number[];
  readonly predecessors: readonly number[];
  /** The same within one function: a call leads to the next instruction, a return nowhere. */
  readonly localSuccessors: readonly number[];
}

export interface ControlFlow {
  /** In address order, so block 0 is the entry. Unreachable blocks are here too. */
  readonly blocks: readonly BasicBlock[];
  /** The block of each instruction. */
  readonly blockOf: Int32Array;
  /** The reachable blocks in reverse post-order: each before its successors, but for back edges. */
  readonly order: readonly number[];
  /**
   * The kernel calls code that we cannot see, which is stepped over as if it touched no register,
   * or has a jump with unknown targets, which is taken to reach every label.
   */
  readonly opaque: boolean;
}

interface Block extends BasicBlock {
  readonly successors: number[];
  readonly predecessors: number[];
  readonly localSuccessors: number[];
}

function namedTargets(kernel: Kernel, transfer: Transfer): readonly number[] {
  switch (transfer.kind) {
    case 'jump':
      return transfer.targets;
    case 'call':
    case 'push':
      return [transfer.target];
    case 'opaque-jump':
      return [...kernel.labels.values()];
    case 'pop':
    case 'exit':
    case 'opaque-call':
      return [];
  }
}

function splitIntoBlocks(kernel: Kernel): { blocks: Block[]; blockOf: Int32Array } {
  const count = kernel.instructions.length;
  const transfers = new Map<number, Transfer>();
  const opensBlock = new Uint8Array(count + 1);
  opensBlock[count] = 1;
  for (let index = 0; index < count; index++) {
    const transfer = transferAt(kernel, index);
    if (transfer === undefined) continue;
    transfers.set(index, transfer);
    opensBlock[index + 1] = 1;
    for (const target of namedTargets(kernel, transfer)) opensBlock[target] = 1;
  }
  const blocks: Block[] = [];
  const blockOf = new Int32Array(count);
  for (let start = 0; start < count;) {
    const end = opensBlock.indexOf(1, start + 1);
    const transfer = transfers.get(end - 1);
    blockOf.fill(blocks.length, start, end);
    blocks.push({ start, end, transfer, successors: [], predecessors: [], localSuccessors: [] });
    start = end;
  }
  return { blocks, blockOf };
}

function describeExits(kernel: Kernel, blocks: Block[], blockOf: Int32Array): StackBlock[] {
  const blockAt = (index: number): number => blockOf[index] ?? blocks.length;
  return blocks.map(({ transfer }, block) => {
    if (transfer === undefined) return { transfer, plainSuccessors: [block + 1], target: -1 };
    const targets = namedTargets(kernel, transfer).map(blockAt);
    const jumps = transfer.kind === 'jump' || transfer.kind === 'opaque-jump';
    const next = transfer.conditional || transfer.kind === 'opaque-call' ? [block + 1] : [];
    const plainSuccessors = jumps ? [...new Set([...next, ...targets])] : next;
    return { transfer, plainSuccessors, target: targets[0] ?? -1 };
  });
}

function connect(blocks: Block[], exits: readonly StackBlock[]): void {
  const add = (list: number[], block: number): void => {
    if (block < blocks.length && !list.includes(block)) list.push(block);
  };
  exits.forEach(({ transfer, plainSuccessors, target }, block) => {
    const { successors, localSuccessors } = blocks[block];
    for (const next of plainSuccessors) {
      if (next === blocks.length) continue;
      successors.push(next);
      localSuccessors.push(next);
    }
    if (transfer?.kind !== 'push' && transfer?.kind !== 'call') return;
    add(successors, transfer.kind === 'call' ? target : block + 1);
    add(localSuccessors, block + 1);
  });
  for (const { from, to, returnsFromCall } of findResumptions(exits)) {
    add(blocks[from].successors, to);
    if (!returnsFromCall) add(blocks[from].localSuccessors, to);
  }
  blocks.forEach(({ successors }, block) => {
    for (const next of successors) blocks[next].predecessors.push(block);
  });
}

/** The nodes that the roots reach, each after all that a depth-first search finds below it. */
export function postOrder(
  count: number,
  roots: Iterable<number>,
  edgesOf: (node: number) => readonly number[],
): number[] {
  const order: number[] = [];
  const seen = new Uint8Array(count);
  const edgesTaken = new Int32Array(count);
  for (const root of roots) {
    const path = seen[root] ? [] : [root];
    seen[root] = 1;
    while (path.length > 0) {
      const node = path[path.length - 1];
      const next: number | undefined = edgesOf(node)[edgesTaken[node]++];
      if (next === undefined) {
        order.push(node);
        path.pop();
      } else if (!seen[next]) {
        seen[next] = 1;
        path.push(next);
      }
    }
  }
  return order;
}

function buildControlFlow(kernel: Kernel): ControlFlow {
  const { blocks, blockOf } = splitIntoBlocks(kernel);
  connect(blocks, describeExits(kernel, blocks, blockOf));
  const entry = blocks.length > 0 ? [0] : [];
  const order = postOrder(blocks.length, entry, (block) => blocks[block].successors).reverse();
  const opaque = order.some((block) => blocks[block].transfer?.kind.startsWith('opaque'));
  return { blocks, blockOf, order, opaque };
}

const cache = new WeakMap<Kernel, ControlFlow>();

/** Blocks end at jumps, at SSY and its kin, and before jump targets. Other labels split nothing. */
export function controlFlowOf(kernel: Kernel): ControlFlow {
  const flow = cache.get(kernel) ?? buildControlFlow(kernel);
  cache.set(kernel, flow);
  return flow;
}

/** The instructions that may run just after this one. */
export function instructionsAfter({ blocks, blockOf }: ControlFlow, index: number): number[] {
  const { end, successors } = blocks[blockOf[index]];
  return index + 1 < end ? [index + 1] : successors.map((next) => blocks[next].start);
}

/** It unwinds to a token that the kernel did not push. */
export function resumesNowhere({ transfer, successors }: BasicBlock): boolean {
  return transfer?.kind === 'pop' && successors.length === (transfer.conditional ? 1 : 0);
}

export function endsInReturn({ transfer }: BasicBlock): boolean {
  return transfer?.kind === 'pop' && transfer.token === 'return';
}

/** A function in a section of its own gets arguments, and gives results, that we cannot see. */
export function returnsToUnseenCaller({ blocks, order }: ControlFlow): boolean {
  return order.some((block) => endsInReturn(blocks[block]) && resumesNowhere(blocks[block]));
}
