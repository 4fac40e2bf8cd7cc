import type { Machine } from '../target/machine.js';
import type { MemorySpace } from '../target/traits.js';
import { describe } from '../target/describe.js';
import type { Instruction, Kernel } from './kernel.js';

export interface MemoryAccess {
  readonly space: MemorySpace;
  readonly stores: boolean;
  /** The `.noalias` register of its address. Accesses that differ here never overlap. */
  readonly exclusiveBase: string | undefined;
}

/** Constant memory never changes under a kernel, so it is left out. */
export function memoryAccessesOf(
  { registers }: Kernel,
  machine: Machine,
  { operation, schedule }: Instruction,
): MemoryAccess[] {
  const { loads, stores } = describe(machine, operation).traits;
  if (loads === undefined && stores === undefined) return [];
  const promised = schedule?.exclusiveBase;
  const addresses = operation.operands.filter((operand) => operand.kind === 'address');
  // A copy names its destination and then its source, and a promise holds for its own address only.
  const baseAt = (position: number): string | undefined => {
    if (promised === undefined || addresses.length < 2) return promised;
    const { base } = addresses[position];
    const isPromised = registers.some(
      ({ name, file, index }) => name === promised && file === base?.file && index === base.index,
    );
    return isPromised || promised === `R${base?.index}` ? promised : undefined;
  };
  const accesses: MemoryAccess[] = [];
  if (stores) accesses.push({ space: stores, stores: true, exclusiveBase: baseAt(0) });
  if (loads && loads !== 'constant') {
    accesses.push({ space: loads, stores: false, exclusiveBase: baseAt(1) });
  }
  return accesses;
}
