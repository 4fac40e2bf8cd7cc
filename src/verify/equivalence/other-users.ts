/**
 * One thread's dataflow does not show every user of a register. Lanes in the other arm of a branch
 * share the uniform ones, and a warpgroup product goes on using its own. The new kernel may
 * overwrite such a register only where the old one does.
 */
import { controlFlowOf, instructionsAfter } from '../../ir/control-flow.js';
import { footprintOf, generalRegistersOf } from '../../ir/dependences.js';
import { armsOfBranches, belongsToWarp, divergencesOf } from '../../ir/divergence.js';
import type { Kernel } from '../../ir/kernel.js';
import { groupBy } from '../../support/group.js';
import { warpReadsAhead, warpWriteLister } from '../warp-reads.js';
import type { ValueHolders } from './replay.js';
import type { Mismatch, Terms } from './terms.js';
import { awaitsAllProducts, describe } from '../../target/describe.js';

/** For each uniform register of the new kernel that is yet to be read, the old ones it stands for. */
function ownersAt(
  holders: ValueHolders,
  old: Set<number>,
  fresh: Set<number>,
): Map<number, number[]> {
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
  atStart: readonly ValueHolders[],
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
  const flow = controlFlowOf(kernel);
  const writers = new Map<number, number>();
  const reached = new Set(instructionsAfter(flow, product));
  for (const index of reached) {
    const { operation } = kernel.instructions[index];
    if (awaitsAllProducts(operation)) continue;
    for (const id of footprintOf(kernel.arch, operation).writes) writers.set(id, index);
    for (const next of instructionsAfter(flow, index)) reached.add(next);
  }
  return writers;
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
    const owners = generalRegistersOf(before.arch, before.instructions[old[position]].operation);
    const writers = writersBeforeWait(after, user);
    const held = generalRegistersOf(after.arch, after.instructions[user].operation);
    for (const [lane, register] of held.entries()) {
      const writer = writers.get(register);
      if (writer === undefined || meant.has(owners[lane]) || trusted.has(register)) continue;
      return { kind: 'in-use', after: writer, user };
    }
  }
  return undefined;
}
