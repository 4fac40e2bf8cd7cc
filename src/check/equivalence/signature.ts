/** What an instruction computes, apart from the names of its registers. */
import { controlFlowOf } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { formatOperation } from '../../isa/format.js';
import {
  isZeroRegister,
  mapRegisters,
  type Operand,
  type Operation,
  type RegisterOperand,
} from '../../isa/operation.js';
import { usesOf, type Use } from '../uses.js';
import { commutedForms, gatherSigns } from './commutation.js';

/** Two instructions with one shape and equal inputs give equal outputs. */
export interface Signature {
  readonly shape: string;
  /** Units, in the order of the operands. */
  readonly inputs: readonly number[];
}

export function unitsOf(uses: readonly Use[]): number[] {
  return uses.flatMap(({ first, end }) =>
    Array.from({ length: end - first }, (_, at) => first + at),
  );
}

function anonymous(register: RegisterOperand): RegisterOperand {
  const keepsName = isZeroRegister(register) || register.file === 'B' || register.file === 'SB';
  return { ...register, index: keepsName ? register.index : 0, reuse: false };
}

/** Inserting or dropping a NOP moves every address, but a label that opens a block still does. */
function placeByBlock(kernel: Kernel, operand: Operand): Operand {
  if (operand.kind !== 'label') return operand;
  const { blocks, blockOf } = controlFlowOf(kernel);
  const index = kernel.labels.get(operand.name) ?? -1;
  const block = blockOf[index];
  return blocks[block]?.start === index ? { ...operand, name: `block${block}` } : operand;
}

function shapeOf(kernel: Kernel, operation: Operation): string {
  const operands = operation.operands.map((operand) => placeByBlock(kernel, operand));
  return formatOperation(
    mapRegisters(gatherSigns({ ...operation, operands }), anonymous),
    'source',
  );
}

/** The signature as written comes first, then one for each order of commutative operands. */
export function signaturesOf(kernel: Kernel, operation: Operation): Signature[] {
  const { reads } = usesOf(kernel.arch, operation);
  const readsAt = (position: number): Use[] =>
    reads.filter((use) => use.access.operand === position);
  const unnamed = reads.filter((use) => use.access.operand < 0);
  return commutedForms(operation).map(({ form, origins }) => ({
    shape: shapeOf(kernel, form),
    inputs: unitsOf([...unnamed, ...origins.flatMap(readsAt)]),
  }));
}
