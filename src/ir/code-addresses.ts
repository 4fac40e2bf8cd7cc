/** Finds the operands that hold a code address, and gives each a label in its place. */
import { isTableBranch } from '../object/cubin/jump-tables.js';
import { targetOf, type Arch } from '../target/arch.js';
import type { MachineInstruction } from '../encoding/code.js';
import { layoutOf } from '../encoding/layout.js';
import {
  isZeroRegister,
  type LabelOperand,
  type Operand,
  type Operation,
} from '../target/operation.js';
import { hasRole, traitsOf } from '../target/traits.js';
import { HERE_PREFIX, RETURN_PREFIX, type PlaceNames } from './place-names.js';

/** The most instructions that may stand between a call and the move of its return address. */
const RETURN_MOVE_DISTANCE = 512;

export function followsCall(
  code: readonly MachineInstruction[],
  index: number | undefined,
): boolean {
  const before = index === undefined ? undefined : code[index - 1];
  const { indirect, flow } = before ? traitsOf(before.operation) : {};
  return indirect === true && flow !== 'pop';
}

/** The value of a move of an integer to a register, in any of ptxas's spellings. */
function movedInteger(operation: Operation): number | undefined {
  const { role, copies } = traitsOf(operation);
  const [, source, , addend] = operation.operands;
  const onlyAdds =
    role === 'integerProduct' && source.kind === 'register' && isZeroRegister(source);
  const value = copies === 'source' ? source : onlyAdds ? addend : undefined;
  return value?.kind === 'integer' ? value.value : undefined;
}

function replacing(
  operation: Operation,
  kind: Operand['kind'],
  label: LabelOperand | undefined,
): Operation {
  if (!label) return operation;
  const position = operation.operands.findIndex((operand) => operand.kind === kind);
  return { ...operation, operands: operation.operands.with(position, label) };
}

function labelJump(
  arch: Arch,
  code: readonly MachineInstruction[],
  index: number,
  names: PlaceNames,
): Operation {
  const { operation, address } = code[index];
  const { operands } = operation;
  const { flow, namesReturn, takesLabel, absolute } = traitsOf(operation);
  const last = operands[operands.length - 1];
  if (last?.kind === 'integer' && isTableBranch(operation)) {
    const base = address + layoutOf(arch).instructionBytes + last.value;
    return replacing(operation, 'integer', base === 0 ? names.start() : names.operand(base));
  }
  for (const operand of operands) {
    if (operand.kind !== 'target') continue;
    // The 0 of `RET.REL R20 0x0` is what the register counts from, and not a place to go.
    const isBase = operands.some((each) => each.kind === 'register' && each.file.endsWith('R'));
    if (operand.address === 0 && isBase) return operation;
    // The 0 of a JCAL is left for a relocation to fill in.
    const callsStart = operand.address === 0 && flow === 'call' && !(takesLabel && absolute);
    if (callsStart) return replacing(operation, 'target', names.start());
    const returns = namesReturn && followsCall(code, names.indexOf(operand.address));
    return replacing(
      operation,
      'target',
      names.operand(operand.address, returns ? RETURN_PREFIX : undefined),
    );
  }
  return operation;
}

/** ptxas also spells a conditional branch as a guarded call over the next instruction. It never returns. */
function isBranchInDisguise(arch: Arch, { operation, address }: MachineInstruction): boolean {
  const [target] = operation.operands;
  const skipsOne =
    target?.kind === 'target' && target.address === address + 2 * layoutOf(arch).instructionBytes;
  return operation.guard !== undefined && skipsOne;
}

function callsOrReturns(operation: Operation): boolean {
  const { flow, token } = traitsOf(operation);
  return flow === 'call' || token === 'return';
}

/**
 * From Volta on a call saves nothing: the caller first moves the return address to a register, as a
 * plain number. To make it absolute, it may add the result of an LEPC, less that LEPC's own offset.
 */
function labelReturn(
  code: readonly MachineInstruction[],
  call: number,
  operations: Operation[],
  names: PlaceNames,
): void {
  const first = Math.max(0, call - RETURN_MOVE_DISTANCE);
  let start = call;
  while (start > first && !callsOrReturns(code[start - 1].operation)) start--;
  const labelMove = (address: number, prefix: string): void => {
    const found = operations
      .slice(start, call)
      .findLastIndex((each) => movedInteger(each) === address);
    if (found < 0) return;
    operations[start + found] = replacing(
      operations[start + found],
      'integer',
      names.operand(address, prefix),
    );
  };
  if (traitsOf(code[call].operation).absolute) {
    const here = code
      .slice(start, call)
      .findLast(({ operation }) => hasRole(operation, 'ownAddress'));
    if (here?.operation.operands.length !== 1) return;
    labelMove(here.address, HERE_PREFIX);
  }
  if (call + 1 < code.length) labelMove(code[call + 1].address, RETURN_PREFIX);
}

/** The integer of an instruction that can make, choose or compare a function pointer. */
function pointerIn(operation: Operation): number | undefined {
  if (!traitsOf(operation).takesPointers) return movedInteger(operation);
  return operation.operands.find((operand) => operand.kind === 'integer')?.value;
}

/** `pointedAt` are the addresses of subroutines that are called through pointers. */
export function labelCodeAddresses(
  arch: Arch,
  code: readonly MachineInstruction[],
  names: PlaceNames,
  pointedAt: ReadonlySet<number>,
): Operation[] {
  const operations = code.map((_, index) => labelJump(arch, code, index, names));
  if (targetOf(arch).features.registerReturns) {
    code.forEach((instruction, index) => {
      if (!hasRole(instruction.operation, 'call') || isBranchInDisguise(arch, instruction)) return;
      labelReturn(code, index, operations, names);
    });
  }
  if (pointedAt.size === 0) return operations;
  return operations.map((operation) => {
    const value = pointerIn(operation);
    const isPointer = value !== undefined && pointedAt.has(value);
    return isPointer ? replacing(operation, 'integer', names.operand(value)) : operation;
  });
}
