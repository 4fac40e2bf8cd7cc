import { controlFlowOf, endsInReturn, resumesNowhere } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { RAW_OPCODE } from '../../target/operation.js';

/**
 * The instructions after which code that we cannot follow may touch any register: a call out of
 * the kernel or through a pointer, the return from such a call, a word that we cannot decode.
 * Code that looks unreachable counts too, since a pointer may lead there.
 */
export function handoversOf(kernel: Kernel): Set<number> {
  const { blocks, opaque } = controlFlowOf(kernel);
  const handovers = new Set<number>();
  for (const block of blocks) {
    const goesUnseen = block.transfer?.kind === 'opaque-call' || resumesNowhere(block);
    if (goesUnseen || (opaque && endsInReturn(block))) handovers.add(block.end - 1);
  }
  kernel.instructions.forEach(({ operation }, index) => {
    if (operation.opcode === RAW_OPCODE) handovers.add(index);
  });
  return handovers;
}
