import { WORD_BYTES, targetOf, type Arch } from '../target/arch.js';
import type { ConstantOperand } from '../target/operation.js';
import { InputError } from '../support/errors.js';

/** Where in constant bank 0 the driver puts the default descriptor of global memory. */
export function descriptorOffset(arch: Arch): number {
  const { descriptor } = targetOf(arch).constants;
  if (descriptor === null) throw new InputError(`${arch} has no default memory descriptor`);
  return descriptor;
}

/** The launch's dimensions, under the names that maxas gives them. */
export function launchConstants(arch: Arch): [name: string, operand: ConstantOperand][] {
  return (['block', 'grid'] as const).flatMap((what) =>
    [...'XYZ'].map((axis, word): [string, ConstantOperand] => {
      const offset = targetOf(arch).constants[what] + word * WORD_BYTES;
      return [`${what}Dim${axis}`, { kind: 'constant', bank: 0, offset }];
    }),
  );
}
