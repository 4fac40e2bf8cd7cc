/**
 * A vector store ties its registers to one bank each. Where it stores a loop's sums as they are,
 * those banks are the ones that the factors are in too, and no order of the FFMAs avoids all the
 * conflicts. Copying the sums after the loop sets them free, for a few cycles outside it.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { footprintOf, idsOf } from '../../ir/dependences.js';
import type { Instruction, Kernel } from '../../ir/kernel.js';
import { loopDepths } from '../../ir/loops.js';
import { effectsOf } from '../../encoding/effects.js';
import type { Access } from '../../target/access.js';
import { FIRST_VIRTUAL, register } from '../../target/operation.js';
import { classOf, type Machine } from '../../target/machine.js';
import { helperFor, replaceInstructions } from '../../passes/draft.js';
import { productOf } from '../../passes/schedule/products.js';

function firstUnusedIndex({ arch, instructions }: Kernel): number {
  return instructions
    .map(({ operation }) => effectsOf(arch, operation))
    .flatMap(({ reads, writes }) => [...reads, ...writes])
    .reduce((end, { index, count }) => Math.max(end, index + count), FIRST_VIRTUAL);
}

/** Takes a kernel that has been renamed to webs. Gives nothing if it has no such store. */
export function copyOutSums(kernel: Kernel, machine: Machine): Kernel | undefined {
  const { arch } = kernel;
  const depths = loopDepths(controlFlowOf(kernel));
  const summedAtDepth = new Map<number, number>();
  kernel.instructions.forEach(({ operation }, index) => {
    if (productOf(arch, operation) === undefined) return;
    for (const id of footprintOf(arch, operation).writes) {
      summedAtDepth.set(id, Math.max(depths[index], summedAtDepth.get(id) ?? 0));
    }
  });
  const storedSums = ({ operation }: Instruction, index: number): Access | undefined => {
    const { loads, stores } = classOf(machine, operation);
    if (loads !== undefined || stores === undefined) return undefined;
    return effectsOf(arch, operation).reads.find(
      (read) =>
        read.count > 1 &&
        read.index >= FIRST_VIRTUAL &&
        operation.operands[read.operand]?.kind === 'register' &&
        idsOf([read]).some((id) => (summedAtDepth.get(id) ?? 0) > depths[index]),
    );
  };
  if (!kernel.instructions.some(storedSums)) return undefined;

  let nextIndex = firstUnusedIndex(kernel);
  return replaceInstructions(kernel, (instruction, index) => {
    const sums = storedSums(instruction, index);
    if (sums === undefined) return [instruction];
    const copy = register('R', nextIndex);
    nextIndex += sums.count;
    const moves = Array.from({ length: sums.count }, (_, lane) =>
      helperFor(kernel, index, 'move', [
        register('R', copy.index + lane),
        register('R', sums.index + lane),
      ]),
    );
    const operands = instruction.operation.operands.with(sums.operand, copy);
    return [...moves, { ...instruction, operation: { ...instruction.operation, operands } }];
  });
}
