/** A kernel on its way through the passes. */
import type { Instruction, Kernel } from '../ir/kernel.js';
import type { Arch } from '../target/arch.js';
import { stallControl, type Control } from '../target/control.js';
import type { Operand, Operation } from '../target/operation.js';
import { resolveOperation } from '../encoding/resolve.js';
import { machineOf } from '../target/machine.js';
import { opcodeFor, type OpcodeRole } from '../target/traits.js';
import { InputError } from '../support/errors.js';
import { groupBy } from '../support/group.js';

export interface DraftInstruction extends Instruction {
  /** The control code is the passes' own work so far, and theirs to change. */
  readonly computed?: boolean;
}

export interface Draft extends Kernel {
  readonly instructions: readonly DraftInstruction[];
}

export type OperationRewriter = (operation: Operation) => Operation;

const UNSET_CONTROL = stallControl(1);

/**
 * An unrolled loop repeats its operations, and effects and encodings are worked out once for each
 * object. So a pass that rewrites operations keeps the equal ones one object.
 */
export function oncePerOperation(rewrite: OperationRewriter): OperationRewriter {
  const results = new Map<Operation, Operation>();
  return (operation) => {
    const result = results.get(operation) ?? rewrite(operation);
    results.set(operation, result);
    return result;
  };
}

/** Whether the author chose this instruction's scoreboards and waits. */
export function isWritten({ control, computed }: DraftInstruction): boolean {
  return control !== undefined && !computed;
}

export function controlOf({ control }: Instruction): Control {
  return control ?? UNSET_CONTROL;
}

/** Changes part of a control code. One that was missing becomes a computed one. */
export function withControl(
  instruction: DraftInstruction,
  change: Partial<Control>,
): DraftInstruction {
  const control = { ...controlOf(instruction), ...change };
  return { ...instruction, control, computed: !isWritten(instruction) };
}

/** An instruction that the passes add on behalf of the one at `index`. */
export function helperFor(
  kernel: Kernel,
  index: number,
  role: OpcodeRole,
  operands: readonly Operand[] = [],
): DraftInstruction {
  const operation = resolveOperation(kernel.arch, {
    opcode: opcodeFor(role),
    modifiers: [],
    operands,
  });
  return { operation, location: kernel.instructions[index].location };
}

/** Gives each instruction any number in its place. A label comes before the first of them. */
export function replaceInstructions(
  draft: Draft,
  replace: (instruction: DraftInstruction, index: number) => readonly DraftInstruction[],
): Draft {
  const instructions: DraftInstruction[] = [];
  const newIndex = draft.instructions.map((instruction, index) => {
    const replacements = replace(instruction, index);
    return instructions.push(...replacements) - replacements.length;
  });
  newIndex.push(instructions.length);
  const labels = new Map([...draft.labels].map(([name, index]) => [name, newIndex[index]]));
  return { ...draft, instructions, labels };
}

function requireLabelledJumps({ instructions }: Draft): void {
  const jump = instructions.find(({ operation }) =>
    // A return counts from the kernel's start, which stays where it is.
    operation.operands.some((operand) => operand.kind === 'target' && operand.address !== 0),
  );
  if (jump === undefined) return;
  throw new InputError({
    message:
      'this jump names an address, which would move: the control codes need an extra instruction',
    location: jump.location,
    notes: ['jump to a label instead'],
  });
}

/**
 * Puts instructions in front of others, so that every path meets them. A written dual-issue pair
 * stays together: what is meant for its second goes before its first.
 */
export function insertBefore(
  draft: Draft,
  wanted: Iterable<readonly [index: number, instruction: DraftInstruction]>,
): Draft {
  const additions = [...wanted];
  if (additions.length === 0) return draft;
  requireLabelledJumps(draft);
  const labelled = new Set(draft.labels.values());
  const placed = groupBy(additions, ([index]) => {
    const paired =
      index > 0 &&
      !labelled.has(index) &&
      opensWrittenPair(draft.arch, draft.instructions[index - 1]);
    return paired ? index - 1 : index;
  });
  return replaceInstructions(draft, (instruction, index) => {
    const added = placed.get(index)?.map(([, addition]) => addition) ?? [];
    return [...added, instruction];
  });
}

export function opensWrittenPair(arch: Arch, instruction: DraftInstruction): boolean {
  if (!machineOf(arch).dualIssue) return false;
  const { stall, keplerByte } = controlOf(instruction);
  return isWritten(instruction) && !instruction.schedule && stall === 0 && keplerByte === undefined;
}
