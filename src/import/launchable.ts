/** Supplies what a listing lacks, where a launch gives enough to go on. */
import type { Parameter } from '../object/kernel-info.js';
import type { Instruction, Kernel } from '../ir/kernel.js';
import { alignUp } from '../support/align.js';
import { InputError } from '../support/errors.js';

const WIDEST_ALIGNMENT = 8;

/** As C lays them out, taking a struct to be as aligned as its size allows. */
function layOut(sizes: readonly number[]): Parameter[] {
  let end = 0;
  return sizes.map((size) => {
    const offset = alignUp(end, Math.min(size & -size, WIDEST_ALIGNMENT));
    end = offset + size;
    return { offset, size };
  });
}

function whatIsMissing({ operation, control }: Instruction): string | undefined {
  const { opcode, modifiers, operands } = operation;
  if (control === undefined) return 'the control code of this instruction';
  if (opcode === 'JCAL' || (opcode === 'CALL' && modifiers.includes('ABS'))) {
    return 'the address that this calls';
  }
  const readsData = operands.some((operand) => operand.kind === 'constant' && operand.bank !== 0);
  return readsData ? 'the constant data that this reads' : undefined;
}

/** The kernel with parameters of these sizes. Refuses one that would run on made-up values. */
export function withParameters(kernel: Kernel, sizes: readonly number[]): Kernel {
  for (const instruction of kernel.instructions) {
    const missing = whatIsMissing(instruction);
    if (missing === undefined) continue;
    throw new InputError({
      message: `this listing cannot be run: it lacks ${missing}`,
      location: instruction.location,
      notes: ['give the file that it was made from'],
    });
  }
  return { ...kernel, info: { ...kernel.info, parameters: layOut(sizes) } };
}
