/** What instructions take their operands for, which the encoding tables do not say. */
import type { Arch } from '../target/arch.js';
import { effectsOf } from '../encoding/effects.js';
import { EncodingError } from '../encoding/encoding-error.js';
import { register, type ConstantOperand, type Operation } from '../target/operation.js';
import { opcodeFor, traitsOf } from '../target/traits.js';

const SIZED_TYPE = /^(?:[SUF]|BF)?(8|16|32|64|128)$/;
const PART = /^(?:H([01])(?:_H\1)?|B([0-3]))$/;
const WORD = 4;
/** Aligned for a vector of any length. */
const STAND_IN = register('R', 8);

/** Its result is one of its sources, bit for bit. */
export function isCopy(operation: Operation): boolean {
  const { role, copies } = traitsOf(operation);
  if (role !== 'integerProduct') return copies !== undefined;
  return (
    operation.modifiers.includes(opcodeFor('move')) && operation.operands[2].kind === 'register'
  );
}

function bytesOfType(modifier: string | undefined): number {
  const bits = SIZED_TYPE.exec(modifier ?? '')?.[1];
  return bits === undefined ? WORD : Number(bits) / 8;
}

/** A constant is as wide as the register that could stand in its place. */
function bytesAsRegister(arch: Arch, operation: Operation, position: number): number {
  const operands = operation.operands.with(position, STAND_IN);
  try {
    const { reads } = effectsOf(arch, { ...operation, operands });
    return WORD * (reads.find(({ operand }) => operand === position)?.count ?? 1);
  } catch (error) {
    if (error instanceof EncodingError) return WORD;
    throw error;
  }
}

function bytesRead(arch: Arch, operation: Operation, position: number): number {
  const { modifiers } = operation;
  const { role, readsConstant, converts } = traitsOf(operation);
  const types = modifiers.filter((each) => SIZED_TYPE.test(each));
  if (readsConstant) return bytesOfType(types[0]);
  if (role === 'shortProduct' && position === 2 && !modifiers.includes('MRG')) return WORD / 2;
  if (converts === undefined) return bytesAsRegister(arch, operation, position);
  if (converts === 'sameKind') return bytesOfType(types.at(-1));
  return bytesOfType(types.find((type) => type.includes('F') === (converts === 'fromFloat')));
}

/** Where the bytes that an operand reads end, counted from the constant's own offset. */
export function constantReach(arch: Arch, operation: Operation, position: number): number {
  const { suffixes = [] } = operation.operands[position] as ConstantOperand;
  const [, half, byte] = suffixes.map((each) => PART.exec(each)).find(Boolean) ?? [];
  if (half !== undefined) return 2 * Number(half) + 2;
  return Number(byte ?? 0) + bytesRead(arch, operation, position);
}
