/** An operand that names a parameter, and reads beyond it. */
import type { OperandSyntax, Span } from '../../grammars/syntax.js';
import { constantReach } from '../ir/operand-types.js';
import type { Arch } from '../target/arch.js';
import type { Operation } from '../target/operation.js';
import { plural } from '../support/text.js';
import type { KernelScope } from './operands.js';
import { LineProblem } from './problems.js';

function nameOf({ value }: OperandSyntax): string | undefined {
  if (value.kind === 'word') return value.text.split('.')[0];
  return value.kind === 'brackets' ? value.name : undefined;
}

function overrun(
  arch: Arch,
  operation: Operation,
  { name, start, size }: { name: string; start: number; size: number },
  span: Span,
): LineProblem[] {
  return operation.operands.flatMap((operand, position) => {
    if (operand.kind !== 'constant') return [];
    const reach = operand.offset - start + constantReach(arch, operation, position);
    if (reach <= size) return [];
    const message = `this reads ${plural(reach - size, 'byte')} beyond \`${name}\`, which has ${size}`;
    const advice =
      'declare the parameter as wide as the operand, or load it into a register and extend it';
    return [new LineProblem(message, span, [advice])];
  });
}

export function findOverruns(
  arch: Arch,
  operands: readonly OperandSyntax[],
  operations: readonly Operation[],
  { parameters }: KernelScope,
): LineProblem[] {
  return operands.flatMap((written) => {
    const name = nameOf(written) ?? '';
    const parameter = parameters?.get(name);
    if (parameter === undefined) return [];
    return operations.flatMap((each) => overrun(arch, each, { name, ...parameter }, written));
  });
}
