/**
 * One thread's dataflow does not show every user of a register. Lanes in the other arm of a branch
 * share the uniform ones, and a warpgroup product goes on using its own. The new kernel may
 * overwrite such a register only where the old one does.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { footprintOf, idsOf } from '../../ir/dependences.js';
import { armsOfBranches, belongsToWarp, divergencesOf } from '../../ir/divergence.js';
import type { Kernel } from '../../ir/kernel.js';
import { effectsOf } from '../../encoding/effects.js';
import { groupBy } from '../../support/group.js';
import { warpReadsAhead, warpWriteLister } from '../warp-reads.js';
import type { Holders } from './replay.js';
import type { Mismatch, Terms } from './terms.js';
import { awaitsAllProducts, describe } from '../../target/describe.js';

/** For each uniform register of the new kernel that is yet to be read, the old ones it stands for. */
function ownersAt(holders: Holders, old: Set<number>, fresh: Set<number>): Map<number, number[]> {
  const owners = new Map<number, number[]>();
  for (const owner of old) {
    for (const register of holders.get(owner) ?? []) {
      if (!belongsToWarp(register) || !fresh.has(register)) continue;
      owners.set(register, [...(owners.get(register) ?? []), owner]);
    }
  }
  return owners;
}

export function findWriteUnderOtherLanes(
  before: Kernel,
  after: Kernel,
  atStart: readonly Holders[],
  { machine, trusted }: Terms,
): Mismatch | undefined {
  const old = divergencesOf(before, machine);
  if (old.length === 0) return undefined;
  const branches = old.map(({ block }) => block);
  const [oldReads, newReads] = [before, after].map(warpReadsAhead);
  const [oldWritesOf, newWritesOf] = [before, after].map(warpWriteLister);
  const owners = atStart.map((holders, at) => ownersAt(holders, oldReads[at], newReads[at]));
  for (const [position, { block, arms }] of armsOfBranches(after, branches).entries()) {
    for (const [side, arm] of arms.entries()) {
      const meant = groupBy(oldWritesOf(old[position].arms[side]), ({ register }) => register);
      const made = groupBy(newWritesOf(arm), ({ register }) => register);
      const waiting = arms.flatMap((other) => (other === arm ? [] : [...other.keys()]));
      for (const [register, names] of waiting.flatMap((each) => [...owners[each]])) {
        const writes = made.get(register) ?? [];
        const allowed = names.reduce((sum, name) => sum + (meant.get(name)?.length ?? 0), 0);
        if (writes.length <= allowed || trusted.has(register)) continue;
        const user = controlFlowOf(after).blocks[block].end - 1;
        return { kind: 'other-lanes', after: writes[0].instruction, user };
      }
    }
  }
  return undefined;
}

/** A writer of each register that some path from a product writes before it has waited. */
function writersBeforeWait(kernel: Kernel, product: number): Map<number, number> {
  const { blocks, blockOf } = controlFlowOf(kernel);
  const writers = new Map<number, number>();
  const reached = new Set<number>();
  const goOn = (index: number): void => {
    const { end, successors } = blocks[blockOf[index]];
    if (index + 1 < end) reached.add(index + 1);
    else for (const next of successors) reached.add(blocks[next].start);
  };
  goOn(product);
  for (const index of reached) {
    const { operation } = kernel.instructions[index];
    if (awaitsAllProducts(operation)) continue;
    for (const id of footprintOf(kernel.arch, operation).writes) writers.set(id, index);
    goOn(index);
  }
  return writers;
}

function generalRegistersOf({ arch, instructions }: Kernel, index: number): number[] {
  const { reads, writes } = effectsOf(arch, instructions[index].operation);
  return idsOf([...reads, ...writes].filter(({ file }) => file === 'R'));
}

/** The replay has shown that both kernels have the same products, in the same order. */
export function findWriteUnderProduct(
  before: Kernel,
  after: Kernel,
  { machine, trusted }: Terms,
): Mismatch | undefined {
  const [old, fresh] = [before, after].map(({ instructions }) =>
    [...instructions.keys()].filter((index) => {
      const { traits, neverRuns } = describe(machine, instructions[index].operation);
      return traits.matrix === 'warpgroup' && !neverRuns;
    }),
  );
  for (const [position, user] of fresh.entries()) {
    const meant = writersBeforeWait(before, old[position]);
    const owners = generalRegistersOf(before, old[position]);
    const writers = writersBeforeWait(after, user);
    for (const [lane, register] of generalRegistersOf(after, user).entries()) {
      const writer = writers.get(register);
      if (writer === undefined || meant.has(owners[lane]) || trusted.has(register)) continue;
      return { kind: 'in-use', after: writer, user };
    }
  }
  return undefined;
}
