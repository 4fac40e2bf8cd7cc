/** What each instruction does to the path of one thread. */
import { indexAt, jumpAddressOf } from '../encoding/layout.js';
import { isZeroRegister, type Operand, type Operation } from '../target/operation.js';
import { traitsOf, type Mnemonic, type ResumeToken, type Traits } from '../target/traits.js';
import { targetOf } from '../target/arch.js';
import type { Kernel } from './kernel.js';

/**
 * Targets are instruction indices. With `conditional`, a thread may go straight on instead.
 * A call counts as pushing a token on every chip.
 */
export type Transfer = { readonly conditional: boolean } & (
  | { readonly kind: 'jump'; readonly targets: readonly number[] }
  | { readonly kind: 'call'; readonly target: number }
  | { readonly kind: 'push'; readonly token: ResumeToken; readonly target: number }
  | { readonly kind: 'pop'; readonly token: ResumeToken }
  | { readonly kind: 'exit' }
  /** A call to code that is not in the kernel, or through a pointer. */
  | { readonly kind: 'opaque-call' }
  /** A jump whose targets nothing records. */
  | { readonly kind: 'opaque-jump' }
);

const REJOIN: Traits = { flow: 'pop', token: 'sync' };

/** Where `rejoins`, any instruction can carry `.S`, and reconverges once it has run. */
function flowTraitsOf(mnemonic: Mnemonic, rejoins: boolean): Traits {
  const traits = traitsOf(mnemonic);
  return rejoins && !traits.flow && mnemonic.modifiers?.includes('S') ? REJOIN : traits;
}

function isCondition(operand: Operand): boolean {
  if (operand.kind === 'name') return operand.name.startsWith('CC.') && operand.name !== 'CC.T';
  if (operand.kind !== 'register' || (operand.file !== 'P' && operand.file !== 'UP')) return false;
  return !isZeroRegister(operand) || operand.invert === true;
}

/** Whether a predicate may switch the instruction off. */
export function isGuarded({ guard }: Operation): boolean {
  return guard !== undefined && isCondition(guard);
}

function isConditional(operation: Operation): boolean {
  const onConvergence = operation.modifiers.some((each) => each === 'DIV' || each === 'CONV');
  return onConvergence || isGuarded(operation) || operation.operands.some(isCondition);
}

function indexOfTarget(kernel: Kernel, operand: Operand): number | undefined {
  if (operand.kind === 'target') return indexAt(kernel.arch, operand.address);
  if (operand.kind !== 'label') return undefined;
  const index = kernel.labels.get(operand.name);
  if (index === undefined || !operand.offset) return index;
  return indexAt(kernel.arch, jumpAddressOf(kernel.arch, index) + operand.offset);
}

function directTarget(kernel: Kernel, { operands }: Operation): number | undefined {
  const last = operands.at(-1);
  const target = last && indexOfTarget(kernel, last);
  return target !== undefined && target <= kernel.instructions.length ? target : undefined;
}

function callTransfer(kernel: Kernel, index: number, conditional: boolean): Transfer {
  const { operation } = kernel.instructions[index];
  const throughPointer = operation.operands.some(
    (operand) => operand.kind === 'register' && (operand.file === 'R' || operand.file === 'UR'),
  );
  const target = throughPointer ? undefined : directTarget(kernel, operation);
  if (target === undefined) return { kind: 'opaque-call', conditional };
  // ptxas leaves a long loop with `@P0 CALL.REL.NOINC done; BRA top; done:`, and never returns.
  const leavesLoop = conditional && operation.modifiers.includes('NOINC') && target === index + 2;
  if (leavesLoop) return { kind: 'jump', targets: [target], conditional };
  return { kind: 'call', target, conditional };
}

function jumpTransfer(targets: (number | undefined)[], conditional: boolean): Transfer {
  if (targets.length === 0 || targets.includes(undefined)) {
    return { kind: 'opaque-jump', conditional };
  }
  return { kind: 'jump', targets: targets as number[], conditional };
}

/** What the instruction with this index does, if it does more than go on to the next. */
export function transferAt(kernel: Kernel, index: number): Transfer | undefined {
  const { operation, targets } = kernel.instructions[index];
  const rejoins =
    operation.modifiers.includes('S') && targetOf(kernel.arch).features.rejoinModifier;
  const traits = flowTraitsOf(operation, rejoins);
  if (traits.flow === undefined) return undefined;
  const token = traits.token as ResumeToken;
  const conditional = isConditional(operation);
  switch (traits.flow) {
    case 'jump':
      return jumpTransfer([directTarget(kernel, operation)], conditional);
    case 'table':
      return jumpTransfer(
        (targets ?? []).map((name) => kernel.labels.get(name)),
        conditional,
      );
    case 'call':
      return callTransfer(kernel, index, conditional);
    case 'push': {
      const target = directTarget(kernel, operation);
      if (target === undefined) return undefined;
      return { kind: 'push', token, target, conditional };
    }
    case 'pop':
      return { kind: 'pop', token, conditional };
    case 'exit':
      return { kind: 'exit', conditional };
  }
}

/** Whether `transferAt` may have anything to say about such an instruction. */
export function affectsFlow(mnemonic: Mnemonic, rejoins: boolean = false): boolean {
  const { flow, role } = flowTraitsOf(mnemonic, rejoins);
  return flow !== undefined || role === 'breakpoint';
}

/** Whether a thread may continue anywhere but at the next instruction. */
export function mayJump(operation: Operation): boolean {
  const { flow, role } = traitsOf(operation);
  return flow !== undefined && flow !== 'push' && role !== 'breakpoint';
}
