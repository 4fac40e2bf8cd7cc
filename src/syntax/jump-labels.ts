import type { Instruction, Kernel } from '../ir/kernel.js';
import { indexAt, jumpAddressOf } from '../encoding/layout.js';
import type { Operand } from '../target/operation.js';

/**
 * Gives a label to each numeric jump that lands inside the kernel, as in pasted nvdisasm text, so
 * that the jump follows its instruction when a pass moves code.
 */
export function labelNumericJumps(kernel: Kernel): Kernel {
  const { arch } = kernel;
  const labels = new Map(kernel.labels);

  function labelled(operand: Operand): Operand {
    if (operand.kind !== 'target') return operand;
    const index = indexAt(arch, operand.address);
    if (index === undefined || index > kernel.instructions.length) return operand;
    const address = jumpAddressOf(arch, index);
    let name = `.L_${address.toString(16)}`;
    while (kernel.labels.has(name)) name += '_';
    labels.set(name, index);
    const offset = operand.address - address;
    return { kind: 'label', name, ...(offset !== 0 && { offset }) };
  }

  const instructions = kernel.instructions.map((instruction): Instruction => {
    const { operation } = instruction;
    if (!operation.operands.some(({ kind }) => kind === 'target')) return instruction;
    return {
      ...instruction,
      operation: { ...operation, operands: operation.operands.map(labelled) },
    };
  });
  return { ...kernel, instructions, labels };
}
