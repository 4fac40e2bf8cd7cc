/** From a function's bytes to a `Kernel`, in which every code address is a label or an anchor. */
import { debugAddressesIn } from '../object/cubin/debug/sections.js';
import type { BranchTargets } from '../object/cubin/derive.js';
import type { NamedPlaces } from '../object/cubin/lifter.js';
import { cubinArch, type Cubin, type CubinKernel } from '../object/cubin/read.js';
import { findReferences, type Field } from '../object/cubin/references.js';
import { emptyKernelInfo, type KernelInfo } from '../object/kernel-info.js';
import type { Arch } from '../target/arch.js';
import { decodeCode, type MachineInstruction } from '../encoding/code.js';
import { followsCall, labelCodeAddresses } from './code-addresses.js';
import type { Instruction, Kernel } from './kernel.js';
import { PlaceNames } from './place-names.js';

export interface DecodedKernel extends NamedPlaces {
  readonly kernel: Kernel;
}

interface Knowledge {
  readonly names: PlaceNames;
  readonly branches: BranchTargets;
  readonly pointedAt: ReadonlySet<number>;
}

function buildKernel(
  header: Pick<Kernel, 'name' | 'arch' | 'info'>,
  code: readonly MachineInstruction[],
  { names, branches, pointedAt }: Knowledge,
): Kernel {
  const operations = labelCodeAddresses(header.arch, code, names, pointedAt);
  const instructions = code.map(({ control }, index): Instruction => {
    return { operation: operations[index], control };
  });
  for (const [index, anchors] of names.anchors)
    instructions[index] = { ...instructions[index], anchors };
  for (const [address, addresses] of branches) {
    const index = names.indexOf(address) ?? 0;
    const targets = addresses.map((target) => names.jumpLabel(names.indexOf(target) ?? 0));
    if (targets.length > 0) instructions[index] = { ...instructions[index], targets };
  }
  return { ...header, instructions, labels: names.labels, registers: [], verbatim: true };
}

/** For code that comes with no cubin, such as a listing's. The first instruction is at address 0. */
export function kernelFromInstructions(
  name: string,
  arch: Arch,
  info: KernelInfo,
  code: readonly MachineInstruction[],
  branches: BranchTargets = new Map(),
): Kernel {
  const names = new PlaceNames(arch, code.length);
  return buildKernel({ name, arch, info }, code, { names, branches, pointedAt: new Set() });
}

export function decodeRawKernel(arch: Arch, bytes: Uint8Array, name: string): Kernel {
  return kernelFromInstructions(name, arch, emptyKernelInfo(arch), decodeCode(arch, bytes));
}

/** The kernel, and which of its labels and anchors each field of the cubin points at. */
export function decodeWithPlaces(cubin: Cubin, kernel: CubinKernel): DecodedKernel {
  const arch = cubinArch(cubin);
  const instructions = decodeCode(arch, kernel.code);
  const { references, codeAttributes, ...found } = findReferences({
    cubin,
    arch,
    kernel,
    instructions,
  });
  const names = new PlaceNames(arch, instructions.length);
  const fields = new Map<Field, string>();
  for (const reference of references) {
    const name = names.reference(
      reference,
      followsCall(instructions, names.indexOf(reference.address)),
    );
    if (name !== undefined) fields.set(reference.field, name);
  }
  for (const address of debugAddressesIn(cubin, kernel.section)) names.origin(address);
  const header = { name: kernel.name, arch, info: kernel.info };
  return { kernel: buildKernel(header, instructions, { names, ...found }), fields, codeAttributes };
}

export function decodeKernel(cubin: Cubin, kernel: CubinKernel): Kernel {
  return decodeWithPlaces(cubin, kernel).kernel;
}
