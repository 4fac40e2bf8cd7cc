/** What instructions take their operands for, which the encoding tables do not say. */
import type { Arch } from '../target/arch.js';
import { effectsOf } from '../encoding/effects.js';
import { EncodingError } from '../encoding/encoding-error.js';
import { register, type ConstantOperand, type Operation } from '../target/operation.js';

const FLOAT_ARITHMETIC =
  /^(?:[FD](?:ADD|MUL|FMA|MNMX|SET|SWZ|CHK|RND)|H(?:ADD|MUL|FMA|MNMX|SET)2|F2[FI]|MUFU|RRO)/;
const INTEGER_ARITHMETIC =
  /^(?:U?(?:I(?:ADD|MAD|MUL|MNMX|SET|SCADD|ABS|DP|SAD|2[FI])|LEA|SH[LR]|SHF$)|XMAD|VI?(?:ADD|MNMX))/;
const COPY = /^(?:U?MOV|MOV32I|[UF]?SEL)$/;
const BITWISE = /^U?(?:LOP|PRMT)/;

const SIZED_TYPE = /^(?:[SUF]|BF)?(8|16|32|64|128)$/;
const PART = /^(?:H([01])(?:_H\1)?|B([0-3]))$/;
const CONSTANT_LOAD = /^(?:U?LDC|LDCU)$/;
const CONVERSION = /^([FI])2([FI])$/;
const WORD = 4;
/** Aligned for a vector of any length. */
const STAND_IN = register('R', 8);

export function arithmeticOf({ opcode }: Operation): 'float' | 'integer' | undefined {
  if (FLOAT_ARITHMETIC.test(opcode)) return 'float';
  return INTEGER_ARITHMETIC.test(opcode) ? 'integer' : undefined;
}

/** Its result is one of its sources, bit for bit. */
export function isCopy({ opcode, modifiers, operands }: Operation): boolean {
  if (opcode !== 'IMAD') return COPY.test(opcode);
  return modifiers.includes('MOV') && operands[2].kind === 'register';
}

/** Masks and shuffles work as well on a float's bits as on an integer's. */
export function isBitwise({ opcode }: Operation): boolean {
  return BITWISE.test(opcode);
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
  const { opcode, modifiers } = operation;
  const types = modifiers.filter((each) => SIZED_TYPE.test(each));
  if (CONSTANT_LOAD.test(opcode)) return bytesOfType(types[0]);
  if (opcode === 'XMAD' && position === 2 && !modifiers.includes('MRG')) return WORD / 2;
  const [, from, to] = CONVERSION.exec(opcode) ?? [];
  if (from === undefined) return bytesAsRegister(arch, operation, position);
  if (from === to) return bytesOfType(types.at(-1));
  return bytesOfType(types.find((type) => type.includes('F') === (from === 'F')));
}

/** Where the bytes that an operand reads end, counted from the constant's own offset. */
export function constantReach(arch: Arch, operation: Operation, position: number): number {
  const { suffixes = [] } = operation.operands[position] as ConstantOperand;
  const [, half, byte] = suffixes.map((each) => PART.exec(each)).find(Boolean) ?? [];
  if (half !== undefined) return 2 * Number(half) + 2;
  return Number(byte ?? 0) + bytesRead(arch, operation, position);
}
