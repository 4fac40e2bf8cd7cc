/** Which registers outlast a call to unseen code: those in which ptxas keeps values across printf. */
import { targetOf, type Arch } from '../target/arch.js';
import { effectsOf } from '../encoding/effects.js';
import type { RegisterFile } from '../target/operation.js';
import { machineOf } from '../target/machine.js';
import type { Kernel } from './kernel.js';
import type { RegisterName } from './register-set.js';

const STACK_POINTER = 1;
const FIRST_KEPT = 16;
const FIRST_KEPT_UNIFORM = 36;
/** From Volta on. */
const RETURN_ADDRESS = [20, 21];
/** Before Volta, from here up only the upper four of each eight registers are kept. */
const FIRST_ALTERNATING = 32;
const WIDEST_ALIGNMENT = 4;

export function survivesCalls(arch: Arch, { file, index }: RegisterName): boolean {
  if (file === 'UR') return index >= FIRST_KEPT_UNIFORM;
  if (file !== 'R') return false;
  if (index === STACK_POINTER) return true;
  if (!targetOf(arch).features.alternatingSavedRegisters)
    return index >= FIRST_KEPT && !RETURN_ADDRESS.includes(index);
  return index < FIRST_ALTERNATING ? index === 2 || index >= FIRST_KEPT : index % 8 >= 4;
}

/**
 * The start of the lowest aligned run that the kernel neither uses nor names, and that calls keep.
 * Calls keep no predicate, so there an unused one must do.
 */
export function spareRegister(kernel: Kernel, file: RegisterFile, length = 1): number | undefined {
  const { arch, instructions, registers } = kernel;
  const taken = new Set(registers.filter((each) => each.file === file).map(({ index }) => index));
  for (const { operation } of instructions) {
    const { reads, writes } = effectsOf(arch, operation);
    for (const access of [...reads, ...writes].filter((each) => each.file === file)) {
      for (let step = 0; step < access.count; step++) taken.add(access.index + step);
    }
  }
  const isSpare = (index: number): boolean =>
    !taken.has(index) && (file.endsWith('P') || survivesCalls(arch, { file, index }));
  const reserved = file === 'R' ? machineOf(arch).reservedRegisters : 0;
  const end = targetOf(arch).registers[file] - reserved;
  const alignment = length > 2 ? WIDEST_ALIGNMENT : length;
  for (let first = file === 'R' ? FIRST_KEPT : 0; first + length <= end; first += alignment) {
    if (Array.from({ length }, (_, step) => first + step).every(isSpare)) return first;
  }
  return undefined;
}
