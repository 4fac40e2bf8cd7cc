import { targetOf, type Arch } from '../target/arch.js';
import { type Family } from '../target/record.js';

/** Before Volta, instructions come in bundles that open with one word of control codes. */
export interface CodeLayout {
  readonly instructionBytes: number;
  readonly bundleBytes: number;
  readonly bundleInstructions: number;
  readonly controlBytes: number;
}

const LAYOUTS: Record<Family, CodeLayout> = {
  kepler: { instructionBytes: 8, bundleBytes: 64, bundleInstructions: 7, controlBytes: 8 },
  maxwell: { instructionBytes: 8, bundleBytes: 32, bundleInstructions: 3, controlBytes: 8 },
  volta: { instructionBytes: 16, bundleBytes: 16, bundleInstructions: 1, controlBytes: 0 },
};

export function layoutOf(arch: Arch): CodeLayout {
  return LAYOUTS[targetOf(arch).family];
}

/** The byte offset of the instruction with this index. */
export function addressOf(arch: Arch, index: number): number {
  const { instructionBytes, bundleBytes, bundleInstructions, controlBytes } = layoutOf(arch);
  const bundle = Math.floor(index / bundleInstructions);
  return bundle * bundleBytes + controlBytes + (index % bundleInstructions) * instructionBytes;
}

/** Where ptxas aims a jump to this instruction: at the control word, if it opens a bundle. */
export function jumpAddressOf(arch: Arch, index: number): number {
  const { bundleInstructions, controlBytes } = layoutOf(arch);
  return addressOf(arch, index) - (index % bundleInstructions === 0 ? controlBytes : 0);
}

/** The index of the instruction that runs on a jump to this address, if the address is aligned. */
export function indexAt(arch: Arch, address: number): number | undefined {
  const { instructionBytes, bundleBytes, bundleInstructions, controlBytes } = layoutOf(arch);
  if (address < 0 || address % instructionBytes !== 0) return undefined;
  const withinBundle = Math.max(0, (address % bundleBytes) - controlBytes) / instructionBytes;
  return Math.floor(address / bundleBytes) * bundleInstructions + withinBundle;
}
