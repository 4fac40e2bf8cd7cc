/** One basic block of the new kernel, as the steps to replay. */
import type { BasicBlock } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { registerId } from '../../ir/register-set.js';
import { isZeroRegister, type Operation } from '../../target/operation.js';
import { hasRole } from '../../target/traits.js';
import { describe } from '../../target/describe.js';
import type { SourceLocation } from '../../support/errors.js';
import { signatureOf, signaturesOf, writtenBy, type Signature } from './signature.js';
import { isFiller, runsUnseenCode, type Terms } from './terms.js';

export interface ReplayStep {
  readonly instruction: number;
  /** Only chooses among counterparts that would all do. */
  readonly location: SourceLocation | undefined;
  readonly signatures: readonly Signature[];
  readonly written: readonly number[];
  /** The source, if all that it does is to copy one register to another. */
  readonly copies?: number;
  /** It never runs, so it needs no counterpart. */
  readonly isPadding?: boolean;
}

function copiedRegister(operation: Operation): number | undefined {
  const { modifiers, operands, guard } = operation;
  if (!hasRole(operation, 'move') || guard || modifiers.length > 0 || operands.length !== 2)
    return undefined;
  const [, source] = operands;
  const isGeneral = source.kind === 'register' && source.file === 'R' && !isZeroRegister(source);
  return isGeneral ? registerId('R', source.index) : undefined;
}

export function stepsOf(kernel: Kernel, block: BasicBlock, terms: Terms): ReplayStep[] {
  const steps: ReplayStep[] = [];
  for (let instruction = block.start; instruction < block.end; instruction++) {
    const { operation, location } = kernel.instructions[instruction];
    if (isFiller(kernel, operation)) continue;
    if (describe(terms.machine, operation).neverRuns) {
      const signatures = [{ shape: signatureOf(kernel, operation).shape, inputs: [] }];
      steps.push({ instruction, location, signatures, written: [], isPadding: true });
      continue;
    }
    const exposed = runsUnseenCode(kernel, block, instruction) ? terms.exposed : [];
    const signatures = signaturesOf(kernel, operation).map(({ shape, inputs }) => ({
      shape,
      inputs: inputs.concat(exposed),
    }));
    const written = writtenBy(kernel, operation).concat(exposed);
    steps.push({ instruction, location, signatures, written, copies: copiedRegister(operation) });
  }
  return steps;
}
