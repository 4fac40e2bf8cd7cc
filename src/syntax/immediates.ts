/**
 * Whether a number is a float or an integer. Arithmetic instructions settle that themselves. A copy
 * only carries bits, so there it rests on how the number was written, and on what reads the copy.
 */
import type { Span } from '../../grammars/syntax.js';
import type { Instruction, Kernel } from '../ir/kernel.js';
import { isCopy } from '../ir/operand-types.js';
import { ValueFlow } from '../ir/value-flow.js';
import { effectsOf } from '../encoding/effects.js';
import type { Operand, Operation } from '../target/operation.js';
import { traitsOf } from '../target/traits.js';
import { LineProblem, type Problems } from './problems.js';
import type { NumberType } from './variables.js';

/** A whole number in decimal, as one operand of a line. */
export interface WholeNumber {
  readonly value: number;
  readonly type: NumberType;
}

/** A copy of such a number. Its operation has the integer. */
export interface CopiedNumber extends WholeNumber {
  /** The same with the float, if that can be encoded. */
  asFloat(): Operation | undefined;
}

/** Taken for a float's bits, a smaller integer is a denormal or a NaN, which nobody means. */
const LEAST_NORMAL_BITS = 2 ** 23;

export function hasFloat({ operands }: Operation): boolean {
  return operands.some(({ kind }) => kind === 'float');
}

/** A warning, if a float stands where the instruction computes with an integer. */
export function doubtImmediate(
  resolved: Operation,
  { operand, whole, span }: { operand: Operand; whole?: WholeNumber; span: Span },
): LineProblem[] {
  const isFloat = operand.kind === 'float' || whole?.type === 'float';
  if (!isFloat || hasFloat(resolved) || isCopy(resolved)) return [];
  if (traitsOf(resolved).takes === 'float') return [];
  const { opcode } = resolved;
  if (whole) {
    const message = `this is a float, and ${opcode} takes it as the integer ${whole.value}`;
    return [new LineProblem(message, span, ['write it with integers alone, or end it with `| 0`'])];
  }
  if (traitsOf(resolved).takes === 'bits') return [];
  const message = `${opcode} takes an integer, and gets the bits of this float`;
  return [new LineProblem(message, span, ['write an integer, or the bits in hexadecimal'])];
}

/** The arithmetic that is done on an instruction's result, looking through copies. */
function usersOf(kernel: Kernel, values: ValueFlow, origin: number): Instruction[] {
  const users: Instruction[] = [];
  const copies = new Set([origin]);
  for (const at of copies) {
    const { writes } = effectsOf(kernel.arch, kernel.instructions[at].operation);
    for (const reader of writes.flatMap((target) => values.readersAfter(at, target))) {
      const instruction = kernel.instructions[reader];
      if (isCopy(instruction.operation)) copies.add(reader);
      else if ((traitsOf(instruction.operation).takes ?? 'bits') !== 'bits')
        users.push(instruction);
    }
  }
  return users;
}

function describe({ operation, location }: Instruction): string {
  return `${operation.opcode} at line ${location?.line}`;
}

function settle(
  copy: Instruction,
  { value, type, asFloat }: CopiedNumber,
  users: readonly Instruction[],
  problems: Problems,
): Instruction {
  const report = (severity: 'error' | 'warning', message: string, advice: string): void =>
    problems.add({ severity, message, location: copy.location, notes: [advice] });
  const floatUser = users.find(({ operation }) => traitsOf(operation).takes === 'float');
  const integerUser = users.find(({ operation }) => traitsOf(operation).takes === 'integer');
  if (type !== 'float' && floatUser === undefined) return copy;
  if (type !== 'float' && !(type === 'unknown' && integerUser === undefined && asFloat())) {
    const message = `${value} is an integer here, and ${describe(floatUser ?? copy)} reads its bits as a float`;
    report('warning', message, `for the float write ${value}.0, or \${float(…)} in a script`);
    return copy;
  }
  const advice = `write ${value} for the integer, or ${value}.0 for the float`;
  if (integerUser && !floatUser) {
    const message = `this is a float, and is taken as the integer ${value} since ${describe(integerUser)} reads it`;
    report('warning', message, advice);
    return copy;
  }
  const operation = asFloat();
  if (operation === undefined) {
    const message = `this is the float ${value}.0, whose bits do not fit in this ${copy.operation.opcode}`;
    const instead = floatUser ? '' : ', which gets the integer instead';
    report(floatUser ? 'error' : 'warning', message + instead, 'MOV32I takes any float');
    return copy;
  }
  if (floatUser === undefined || integerUser) {
    report('warning', `this is the float ${value}.0, and not the integer ${value}`, advice);
  }
  return { ...copy, operation };
}

/** An integer that stands in the author's own line is plainly meant as one. */
function isInDoubt({ value, type }: CopiedNumber, { location }: Instruction): boolean {
  if (Object.is(value, 0)) return false;
  if (type === 'float') return true;
  if (value === 0 || Math.abs(value) >= LEAST_NORMAL_BITS) return false;
  return !new RegExp(`,\\s*${value}\\s*[,;]`).test(location?.text ?? '');
}

/** `meanings` has an entry for each instruction. */
export function settleCopiedNumbers(
  kernel: Kernel,
  meanings: readonly { readonly copied?: CopiedNumber }[],
  problems: Problems,
): Kernel {
  let values: ValueFlow | undefined;
  const instructions = kernel.instructions.map((instruction, at) => {
    const { copied } = meanings[at];
    if (copied === undefined || !isInDoubt(copied, instruction)) return instruction;
    values ??= new ValueFlow(kernel);
    return settle(instruction, copied, usersOf(kernel, values, at), problems);
  });
  return values ? { ...kernel, instructions } : kernel;
}
