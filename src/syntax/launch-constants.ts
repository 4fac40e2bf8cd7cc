import { WORD_BYTES } from '../object/cubin/attributes.js';
import { archNumber, familyOf, type Arch, type Family } from '../target/arch.js';
import type { ConstantOperand } from '../target/operation.js';

/** The driver puts the block's size in constant bank 0, and the grid's straight after it. */
const BLOCK_SIZE_OFFSETS: Record<Family, number> = { kepler: 0x28, maxwell: 0x8, volta: 0x0 };
const NAMES = ['blockDimX', 'blockDimY', 'blockDimZ', 'gridDimX', 'gridDimY', 'gridDimZ'];

/** Where in constant bank 0 the driver puts the default descriptor of global memory. */
export function descriptorOffset(arch: Arch): number {
  if (archNumber(arch) >= 100) return 0x358;
  return archNumber(arch) >= 90 ? 0x208 : 0x118;
}

/** The launch's dimensions, under the names that maxas gives them. */
export function launchConstants(arch: Arch): [name: string, operand: ConstantOperand][] {
  const first = BLOCK_SIZE_OFFSETS[familyOf(arch)];
  return NAMES.map((name, index) => {
    return [name, { kind: 'constant', bank: 0, offset: first + index * WORD_BYTES }];
  });
}
