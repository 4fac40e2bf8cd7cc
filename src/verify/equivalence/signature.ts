/** What an instruction computes, apart from the names of its registers. */
import { controlFlowOf } from '../../ir/control-flow.js';
import { idsOf } from '../../ir/dependences.js';
import type { Kernel } from '../../ir/kernel.js';
import { effectsOf } from '../../encoding/effects.js';
import type { Access } from '../../target/access.js';
import { formatOperation } from '../../encoding/format.js';
import {
  isZeroRegister,
  mapRegisters,
  type Operand,
  type Operation,
  type RegisterOperand,
} from '../../target/operation.js';
import { commutedForms, gatherSigns, type CommutedForm } from './commutation.js';

/** Two instructions with one shape and equal inputs give equal outputs. */
export interface Signature {
  readonly shape: string;
  /** Register ids, in the order of the operands. */
  readonly inputs: readonly number[];
}

/** Convergence barriers and scoreboards are never renamed, so they are part of the shape. */
function isRenamed({ file }: Pick<Access, 'file'>): boolean {
  return file !== 'B' && file !== 'SB';
}

export function writtenBy({ arch }: Kernel, operation: Operation): number[] {
  return idsOf(effectsOf(arch, operation).writes.filter(isRenamed));
}

function anonymous(register: RegisterOperand): RegisterOperand {
  const keepsName = isZeroRegister(register) || !isRenamed(register);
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

/** Most of a tile is `FFMA R, R, R, R`, whose shape need not be printed again and again. */
function plainShapeOf(operation: Operation): string | undefined {
  const { opcode, modifiers, operands, guard, flippedBits } = operation;
  if (guard || flippedBits || modifiers.length > 0) return undefined;
  const isPlain = operands.every(
    (each) =>
      each.kind === 'register' &&
      each.file === 'R' &&
      !(each.negate || each.absolute || each.invert || each.suffixes?.length) &&
      !isZeroRegister(each),
  );
  return isPlain ? `${opcode}/${operands.length}` : undefined;
}

function signatureOfForm(
  kernel: Kernel,
  operation: Operation,
  { form, origins }: CommutedForm,
): Signature {
  const reads = effectsOf(kernel.arch, operation).reads.filter(isRenamed);
  const placeOf = ({ operand }: Access): number => origins.indexOf(operand);
  return {
    shape: plainShapeOf(form) ?? shapeOf(kernel, form),
    inputs: idsOf(reads.sort((a, b) => placeOf(a) - placeOf(b))),
  };
}

export function signatureOf(kernel: Kernel, operation: Operation): Signature {
  const origins = [...operation.operands.keys()];
  return signatureOfForm(kernel, operation, { form: operation, origins });
}

/** The signature as written comes first, then one for each order of commutative operands. */
export function signaturesOf(kernel: Kernel, operation: Operation): Signature[] {
  return commutedForms(operation).map((form) => signatureOfForm(kernel, operation, form));
}
