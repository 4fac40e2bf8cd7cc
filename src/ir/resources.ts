/** The registers and barriers that a kernel's code uses. */
import { MOST_BARRIERS, MOST_REGISTERS } from '../object/cubin/read-info.js';
import { effectsOf } from '../encoding/effects.js';
import { FIRST_VIRTUAL, RAW_OPCODE, type Operation } from '../target/operation.js';
import { machineOf } from '../target/machine.js';
import { hasRole } from '../target/traits.js';
import type { Kernel } from './kernel.js';

function distinctOperations({ instructions }: Kernel): Set<Operation> {
  const operations = instructions.map(({ operation }) => operation);
  return new Set(operations.filter(({ opcode }) => opcode !== RAW_OPCODE));
}

/** Up to the highest register that the code names, and those that the chip keeps above it. */
export function registersNeeded(kernel: Kernel): number {
  let end = 1;
  for (const operation of distinctOperations(kernel)) {
    const { reads, writes } = effectsOf(kernel.arch, operation);
    for (const { file, index, count } of [...reads, ...writes]) {
      if (file === 'R' && index < FIRST_VIRTUAL) end = Math.max(end, index + count);
    }
  }
  return Math.min(end + machineOf(kernel.arch).reservedRegisters, MOST_REGISTERS);
}

/** A barrier that a register names could be any of them. */
export function barriersNeeded(kernel: Kernel): number {
  let end = 0;
  for (const { operation } of kernel.instructions) {
    if (!hasRole(operation, 'blockBarrier')) continue;
    const barrier = operation.operands.find((operand) => {
      return operand.kind === 'integer' || (operand.kind === 'register' && operand.file === 'R');
    });
    if (barrier)
      end = Math.max(end, barrier.kind === 'integer' ? barrier.value + 1 : MOST_BARRIERS);
  }
  return Math.min(end, MOST_BARRIERS);
}

/** What the cubin will declare: the source's own figure, or else a count from the code. */
export function countRegisters(kernel: Kernel): number {
  const { registers, minimumRegisters = 0 } = kernel.info;
  return registers ?? Math.max(minimumRegisters, registersNeeded(kernel));
}

export function countBarriers(kernel: Kernel): number {
  const { barriers, minimumBarriers = 0 } = kernel.info;
  return barriers ?? Math.max(minimumBarriers, barriersNeeded(kernel));
}
