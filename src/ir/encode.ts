/** From a finished `Kernel` to bytes. */
import { chipAttributesOf, type BranchTargets } from '../object/cubin/derive.js';
import { isTableBranch } from '../object/cubin/jump-tables.js';
import { originOf, type CubinPlan, type FunctionImage } from '../object/cubin/plan.js';
import { standardPlan } from '../object/cubin/standard-plan.js';
import { writePlan } from '../object/cubin/write.js';
import { encodeCode, PADDING, type MachineInstruction } from '../encoding/code.js';
import { stallControl } from '../target/control.js';
import { EncodingError } from '../encoding/encoding-error.js';
import { addressOf, jumpAddressOf, layoutOf } from '../encoding/layout.js';
import type { LabelOperand, Operand, Operation } from '../target/operation.js';
import { hasRole, opcodeFor } from '../target/traits.js';
import { targetOf } from '../target/arch.js';
import { alignUp } from '../support/align.js';
import { InputError, type Diagnostic } from '../support/errors.js';
import type { Instruction, Kernel } from './kernel.js';
import { KERNEL_START } from './place-names.js';
import { countBarriers, countRegisters } from './resources.js';

const CLOSING_LABEL = '$closing';
const LONGEST_STALL = stallControl(15);

function isWork({ operation }: Instruction): boolean {
  return !hasRole(operation, 'nothing');
}

/** Whether only NOPs follow a branch to itself. */
function isClosed({ instructions, labels }: Kernel): boolean {
  const last = instructions.findLastIndex(isWork);
  const operation = instructions[last]?.operation;
  const target = operation?.operands[0];
  return (
    operation?.opcode === opcodeFor('jump') &&
    target?.kind === 'label' &&
    labels.get(target.name) === last
  );
}

/** The chip fetches past the last instruction, so ptxas ends with a branch to itself and some NOPs. */
function closed(kernel: Kernel): Kernel {
  if (kernel.verbatim) return kernel;
  const { arch } = kernel;
  const { features, code } = targetOf(arch);
  const instructions = [...kernel.instructions];
  const labels = new Map(kernel.labels);
  if (!isClosed(kernel)) {
    labels.set(CLOSING_LABEL, instructions.length);
    instructions.push({
      operation: {
        opcode: opcodeFor('jump'),
        modifiers: [],
        operands: [{ kind: 'label', name: CLOSING_LABEL }],
      },
      control: features.stalledClosingBranch ? LONGEST_STALL : PADDING.control,
    });
  }
  const end = instructions.findLastIndex(isWork) + 1;
  const size = alignUp(jumpAddressOf(arch, end), code.padding) + code.trailingBytes;
  while (jumpAddressOf(arch, instructions.length) < size) instructions.push(PADDING);
  return { ...kernel, instructions, labels };
}

function labelAddress(
  { arch, labels }: Kernel,
  { name, offset = 0 }: LabelOperand,
  at: Instruction,
): number {
  if (name === KERNEL_START) return offset;
  const index = labels.get(name);
  if (index === undefined) {
    throw new InputError({ message: `there is no label \`${name}\``, location: at.location });
  }
  // Some tools aim past a bundle's control word. After an edit there may be none at the label.
  if (offset === layoutOf(arch).controlBytes) return addressOf(arch, index);
  return jumpAddressOf(arch, index) + offset;
}

function isLabel(operand: Operand): boolean {
  return operand.kind === 'label';
}

function placedOperation(kernel: Kernel, instruction: Instruction, address: number): Operation {
  const { operation } = instruction;
  if (!operation.operands.some(isLabel)) return operation;
  const operands = operation.operands.map((operand): Operand => {
    if (operand.kind !== 'label') return operand;
    const target = labelAddress(kernel, operand, instruction);
    if (!isTableBranch(operation)) return { kind: 'target', address: target };
    return { kind: 'integer', value: target - address - layoutOf(kernel.arch).instructionBytes };
  });
  return { ...operation, operands };
}

/** The instructions at their addresses, with numbers in place of labels. */
export function placeInstructions(kernel: Kernel): MachineInstruction[] {
  return kernel.instructions.map((instruction, index) => {
    const { control, location } = instruction;
    if (!control)
      throw new InputError({ message: 'this instruction has no control code', location });
    const address = addressOf(kernel.arch, index);
    return { address, control, operation: placedOperation(kernel, instruction, address) };
  });
}

function encodePlaced(kernel: Kernel, placed: readonly MachineInstruction[]): Uint8Array {
  try {
    return encodeCode(kernel.arch, placed);
  } catch (error) {
    if (!(error instanceof EncodingError) || error.instruction === undefined) throw error;
    const { location } = kernel.instructions[error.instruction] ?? {};
    throw new InputError({ message: error.message, notes: error.notes, location });
  }
}

/** Just the kernel's own instructions, padded to a whole bundle. */
export function encodeRaw(kernel: Kernel): Uint8Array {
  return encodePlaced(kernel, placeInstructions(kernel));
}

function placesOf({ arch, labels, instructions }: Kernel): Map<string, number> {
  const places = new Map([...labels].map(([name, index]) => [name, jumpAddressOf(arch, index)]));
  places.set(KERNEL_START, 0);
  instructions.forEach(({ anchors, location }, index) => {
    for (const name of anchors ?? []) {
      if (!places.has(name)) places.set(name, addressOf(arch, index));
      // A copied line brings its origin along, which does no harm.
      else if (originOf(name) === undefined) {
        const notes = [
          'a copy of an instruction needs an anchor of its own, and its own entry below',
        ];
        throw new InputError({ message: `\`${name}\` names two places`, location, notes });
      }
    }
  });
  return places;
}

function branchesOf(kernel: Kernel): BranchTargets {
  const branches = new Map<number, number[]>();
  kernel.instructions.forEach((instruction, index) => {
    const targets = instruction.targets?.map((name) =>
      labelAddress(kernel, { kind: 'label', name }, instruction),
    );
    if (targets) branches.set(addressOf(kernel.arch, index), targets);
  });
  return branches;
}

export function encodeKernel(given: Kernel): FunctionImage {
  const kernel = closed(given);
  const placed = placeInstructions(kernel);
  return {
    code: encodePlaced(kernel, placed),
    info: { ...kernel.info, registers: countRegisters(kernel), barriers: countBarriers(kernel) },
    places: placesOf(kernel),
    codeAttributes: chipAttributesOf(kernel.arch, placed, branchesOf(kernel)),
  };
}

/** Writes kernels of one chip, by the plan given or else as ptxas would. */
export function writeCubin(
  kernels: readonly Kernel[],
  plan: CubinPlan = standardPlan(kernels[0].arch, kernels),
  warn?: (warning: Diagnostic) => void,
): Uint8Array {
  const images = new Map(kernels.map((kernel) => [kernel.name, encodeKernel(kernel)]));
  return writePlan(plan, images, warn);
}
