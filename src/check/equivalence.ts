/**
 * Proves that a kernel, after renaming, reordering within blocks and swapping of commutative
 * operands, still does what it did. NOPs and plain copies may have been added.
 * It is told nothing about what was changed.
 *
 * Each old block becomes a graph of values. The new block is replayed against it: an instruction
 * must have a counterpart with the same shape and the same input values, and its destination then
 * holds that counterpart's result. Stores, fences and jumps must each happen once, and nothing may
 * pass one that it conflicts with.
 *
 * The invariant at the start of each block is a relation: which new registers hold the value of
 * which old one, on every path. It starts from the first path that arrives and only loses pairs,
 * so the iteration ends, and an instruction that fails once would fail at the end too.
 *
 * A register that the old kernel reads without having written it may be anything. Control codes
 * and reuse flags are `checkKernel`'s business.
 */
import { controlFlowOf, type BasicBlock } from '../ir/control-flow.js';
import type { Kernel } from '../ir/kernel.js';
import { formatOperation } from '../isa/format.js';
import { addressOf } from '../isa/layout.js';
import { isZeroRegister, RAW_OPCODE, type Operation } from '../isa/operation.js';
import { hex } from '../support/text.js';
import { returnsToUnseenCaller } from './callers.js';
import { buildGraph, isPadding } from './equivalence/block-graph.js';
import { Replay, type Holders, type Mismatch, type Step } from './equivalence/replay.js';
import { signaturesOf, unitsOf } from './equivalence/signature.js';
import { usesOf } from './uses.js';

export type Equivalence =
  { readonly equivalent: true } | { readonly equivalent: false; readonly reason: string };

function blindSpot(kernel: Kernel): string | undefined {
  const flow = controlFlowOf(kernel);
  if (flow.opaque) return 'it calls or jumps to code that cannot be seen';
  if (kernel.instructions.some(({ operation }) => operation.opcode === RAW_OPCODE)) {
    return 'it has instructions that cannot be decoded';
  }
  // Diverged threads meet in such a region from different places, and all must name the same registers.
  if (kernel.instructions.some(({ operation }) => operation.modifiers.includes('COLLECTIVE'))) {
    return 'it has a WARPSYNC.COLLECTIVE region, whose registers are tied to those of the others';
  }
  return returnsToUnseenCaller(flow) ? 'it returns to a caller that cannot be seen' : undefined;
}

function structuralDifference(before: Kernel, after: Kernel): string | undefined {
  if (before.arch !== after.arch) return 'the two are for different chips';
  const [old, fresh] = [controlFlowOf(before), controlFlowOf(after)];
  const same = old.order.every((block) => {
    return old.blocks[block].successors.join() === fresh.blocks[block]?.successors.join();
  });
  return same && old.order.length === fresh.order.length ? undefined : 'the branches differ';
}

function copiedRegister({ opcode, modifiers, operands, guard }: Operation): number | undefined {
  if (opcode !== 'MOV' || guard || modifiers.length > 0 || operands.length !== 2) return undefined;
  const [, source] = operands;
  const isGeneral = source.kind === 'register' && source.file === 'R' && !isZeroRegister(source);
  return isGeneral ? source.index : undefined;
}

function stepsOf(kernel: Kernel, { start, end }: BasicBlock): Step[] {
  return kernel.instructions.slice(start, end).flatMap(({ operation }, offset) => {
    if (isPadding(kernel, operation)) return [];
    const signatures = signaturesOf(kernel, operation);
    const written = unitsOf(usesOf(kernel.arch, operation).writes);
    return { instruction: start + offset, signatures, written, copies: copiedRegister(operation) };
  });
}

/** What holds on both ways into a block, or undefined if the second adds nothing new. */
function narrow(known: Holders, arriving: Holders): Holders | undefined {
  const narrowed = new Map(known);
  let changed = false;
  for (const [old, units] of arriving) {
    const earlier = known.get(old);
    const common = earlier?.filter((unit) => units.includes(unit)) ?? units;
    changed ||= common.length !== earlier?.length;
    narrowed.set(old, common);
  }
  return changed ? narrowed : undefined;
}

function findMismatch(before: Kernel, after: Kernel): Mismatch | undefined {
  const { blocks, order } = controlFlowOf(before);
  const newBlocks = controlFlowOf(after).blocks;
  const pairs = order.map((block) => {
    return {
      block,
      graph: buildGraph(before, blocks[block]),
      steps: stepsOf(after, newBlocks[block]),
    };
  });
  const atStart = new Map<number, Holders>([[0, new Map()]]);
  const stale = new Set(order.slice(0, 1));
  while (stale.size > 0) {
    for (const { block, graph, steps } of pairs) {
      if (!stale.delete(block)) continue;
      const replay = new Replay(graph, atStart.get(block) as Holders);
      const mismatch = replay.run(steps);
      if (mismatch) return mismatch;
      const atEnd = replay.atEnd();
      for (const next of blocks[block].successors) {
        const known = atStart.get(next);
        const narrowed = known === undefined ? atEnd : narrow(known, atEnd);
        if (narrowed === undefined) continue;
        atStart.set(next, narrowed);
        stale.add(next);
      }
    }
  }
  return undefined;
}

function quote(kernel: Kernel, index: number): string {
  const text = formatOperation(kernel.instructions[index].operation, 'source');
  return `\`${text}\` at ${hex(addressOf(kernel.arch, index))}`;
}

function explain(before: Kernel, after: Kernel, mismatch: Mismatch): string {
  if (mismatch.kind === 'missing')
    return `the original's ${quote(before, mismatch.before)} is gone`;
  const subject = quote(after, mismatch.after);
  switch (mismatch.kind) {
    case 'unknown':
      return `${subject} has no counterpart in its block of the original`;
    case 'other-inputs':
      return `${subject} reads other values than in the original`;
    case 'repeated':
      return `${subject} runs more often than in the original`;
    case 'reordered':
      return `${subject} has changed places with the original's ${quote(before, mismatch.before)}`;
  }
}

/** Both kernels must have their registers allocated. */
export function checkEquivalence(before: Kernel, after: Kernel): Equivalence {
  const obstacle = blindSpot(before) ?? blindSpot(after) ?? structuralDifference(before, after);
  if (obstacle !== undefined) return { equivalent: false, reason: obstacle };
  const mismatch = findMismatch(before, after);
  if (mismatch === undefined) return { equivalent: true };
  return { equivalent: false, reason: explain(before, after, mismatch) };
}
