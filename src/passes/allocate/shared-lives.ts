/** Registers that are in use although no instruction on the running lanes' path will read them. */
import { footprintOf, generalRegistersOf } from '../../ir/dependences.js';
import { armWriter, belongsToWarp, divergencesOf } from '../../ir/divergence.js';
import { controlFlowOf, instructionsAfter } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { Liveness } from '../../ir/liveness.js';
import { RegisterSet } from '../../ir/register-set.js';
import { ZERO_INDEX } from '../../target/operation.js';
import { machineOf, type Machine } from '../../target/machine.js';
import { traitsOf } from '../../target/traits.js';
import { awaitsAllProducts, registersAskedBy } from '../../target/describe.js';

/** Each register of the first list must differ from each of the second. */
export type Separation = readonly [written: readonly number[], inUse: readonly number[]];

/** A uniform register that one arm of a divergent branch writes is written for the other arms too. */
export function separationsAcrossArms(kernel: Kernel, machine: Machine): Separation[] {
  const divergences = divergencesOf(kernel, machine);
  if (divergences.length === 0) return [];
  const liveness = new Liveness(kernel);
  const liveIn = liveness.flow.blocks.map((_, block) => liveness.liveIn(block));
  const writtenBy = armWriter(kernel);
  return divergences.flatMap(({ arms }) => {
    const written = arms.map(writtenBy);
    return arms.map((arm): Separation => {
      const inUse = new RegisterSet();
      arms.forEach((other, position) => {
        if (other === arm) return;
        inUse.addAll(written[position]);
        for (const block of other.keys()) inUse.addAll(liveIn[block]);
      });
      const own = written[arms.indexOf(arm)];
      return [own.ids().filter(belongsToWarp), inUse.ids().filter(belongsToWarp)];
    });
  });
}

/** A warpgroup product reads and writes its registers until a wait has seen it end. */
export function separationsFromProducts(kernel: Kernel): Separation[] {
  const { arch, instructions } = kernel;
  if (!instructions.some(({ operation }) => traitsOf(operation).matrix === 'warpgroup')) return [];
  const { blocks } = controlFlowOf(kernel);
  const heldAtStart = blocks.map(() => new RegisterSet());
  const separations = new Map<number, Separation>();
  const pending = new Set(blocks.keys());
  for (const block of pending) {
    pending.delete(block);
    const { start, end, successors } = blocks[block];
    let held = heldAtStart[block].copy();
    for (let index = start; index < end; index++) {
      const { operation } = instructions[index];
      if (awaitsAllProducts(operation)) held = new RegisterSet();
      if (traitsOf(operation).matrix === 'warpgroup') {
        for (const id of generalRegistersOf(arch, operation)) held.add(id);
      }
      separations.set(index, [footprintOf(arch, operation).writes, held.ids()]);
    }
    for (const next of successors) if (heldAtStart[next].addAll(held)) pending.add(next);
  }
  return [...separations.values()];
}

/** What lives across a `USETMAXREG`, or is written before the next, must be below its limit. */
export function separationsFromLimits(kernel: Kernel, liveness: Liveness): Separation[] {
  const { flow } = liveness;
  const limits = kernel.instructions.map(({ operation }) => registersAskedBy(operation));
  return limits.flatMap((asked, setter): Separation[] => {
    if (asked === undefined) return [];
    const limit = asked - machineOf(kernel.arch).reservedRegisters;
    const kept = new RegisterSet();
    liveness.walkBackward(flow.blockOf[setter], (index, liveAfter) => {
      if (index === setter) kept.addAll(liveAfter);
    });
    const reached = new Set([setter]);
    for (const index of reached) {
      if (index !== setter && limits[index] !== undefined) continue;
      const { writes } = footprintOf(kernel.arch, kernel.instructions[index].operation);
      for (const id of writes) kept.add(id);
      for (const next of instructionsAfter(flow, index)) reached.add(next);
    }
    const gone = Array.from({ length: ZERO_INDEX.R - limit }, (_, above) => limit + above);
    return [[kept.ids(), gone]];
  });
}
