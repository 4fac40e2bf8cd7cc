/**
 * From Volta on, nvdisasm names an IMAD after what its operands make it do: `IMAD.MOV`, `IMAD.IADD`
 * or `IMAD.SHL`. No bit says so, and the tables know nothing of it.
 */
import { targetOf, type Arch } from '../target/arch.js';
import { isZeroRegister, type Operand, type Operation } from '../target/operation.js';
import { opcodeFor } from '../target/traits.js';

const ALIASES = ['MOV', 'IADD', 'SHL'];
/** The one power of two that nvdisasm does not call a shift. */
const HALF_WORD_FACTOR = 0x10000;

function isZero(operand: Operand): boolean {
  return operand.kind === 'register' && isZeroRegister(operand);
}

function isUniform(operand: Operand): boolean {
  if (operand.kind === 'constant') return typeof operand.bank !== 'number';
  return operand.kind === 'register' && operand.file === 'UR';
}

function aliasOf({ modifiers, operands }: Operation): string | undefined {
  const isPlain = operands.length === 4 && modifiers.every((modifier) => modifier === 'U32');
  if (!isPlain || operands.some(isUniform)) return undefined;
  const [, left, right, addend] = operands;
  const factor = right.kind === 'integer' ? right.value : undefined;
  if (isZero(left) || isZero(right) || factor === 0) return 'MOV';
  if (factor === 1) return isZero(addend) ? 'MOV' : 'IADD';
  if (factor === undefined || factor === HALF_WORD_FACTOR || !isZero(addend)) return undefined;
  return factor > 0 && (factor & (factor - 1)) === 0 ? 'SHL' : undefined;
}

export function mayHaveAlias(opcode: string): boolean {
  return opcode === opcodeFor('integerProduct');
}

export function aliasOn(arch: Arch, operation: Operation): string | undefined {
  const applies = mayHaveAlias(operation.opcode) && targetOf(arch).features.multiplyAliases;
  return applies ? aliasOf(operation) : undefined;
}

/** The operation under the name that nvdisasm gives it on this chip. */
export function namedFor(arch: Arch, operation: Operation): Operation {
  const alias = aliasOn(arch, operation);
  return alias ? { ...operation, modifiers: [alias, ...operation.modifiers] } : operation;
}

export function withoutAlias(operation: Operation): Operation {
  const { opcode, modifiers } = operation;
  const isAliased = mayHaveAlias(opcode) && ALIASES.includes(modifiers[0]);
  return isAliased ? { ...operation, modifiers: modifiers.slice(1) } : operation;
}
