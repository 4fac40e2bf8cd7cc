/** What each instruction does to the path of one thread. */
import { familyOf } from '../target/arch.js';
import { indexAt, jumpAddressOf } from '../encoding/layout.js';
import { isZeroRegister, type Operand, type Operation } from '../target/operation.js';
import type { Kernel } from './kernel.js';

/**
 * Before Volta, a warp has a stack of places to resume. One instruction pushes a token, and its
 * partner unwinds to the nearest token of that kind. We model calls that way on every chip.
 */
export type TokenKind = 'sync' | 'break' | 'continue' | 'return' | 'longjump';

/** Targets are instruction indices. With `conditional`, a thread may go straight on instead. */
export type Transfer = { readonly conditional: boolean } & (
  | { readonly kind: 'jump'; readonly targets: readonly number[] }
  | { readonly kind: 'call'; readonly target: number }
  | { readonly kind: 'push'; readonly token: TokenKind; readonly target: number }
  | { readonly kind: 'pop'; readonly token: TokenKind }
  | { readonly kind: 'exit' }
  /** A call to code that is not in the kernel, or through a pointer. */
  | { readonly kind: 'opaque-call' }
  /** A jump whose targets nothing records. */
  | { readonly kind: 'opaque-jump' }
);

type Role =
  | { readonly kind: 'jump' | 'table' | 'call' | 'exit' }
  | { readonly kind: 'push' | 'pop'; readonly token: TokenKind };

function rolesFor(role: Role, ...opcodes: string[]): [string, Role][] {
  return opcodes.map((opcode) => [opcode, role]);
}

const ROLES = new Map<string, Role>([
  ...rolesFor({ kind: 'jump' }, 'BRA', 'JMP'),
  ...rolesFor({ kind: 'table' }, 'BRX', 'BRXU', 'JMX', 'JMXU'),
  ...rolesFor({ kind: 'call' }, 'CAL', 'JCAL', 'CALL'),
  ...rolesFor({ kind: 'exit' }, 'EXIT', 'KIL', 'KILL', 'RTT'),
  ['SSY', { kind: 'push', token: 'sync' }],
  ['SYNC', { kind: 'pop', token: 'sync' }],
  ['PBK', { kind: 'push', token: 'break' }],
  ['BRK', { kind: 'pop', token: 'break' }],
  ['PCNT', { kind: 'push', token: 'continue' }],
  ['CONT', { kind: 'pop', token: 'continue' }],
  ['PRET', { kind: 'push', token: 'return' }],
  ['RET', { kind: 'pop', token: 'return' }],
  ['PLONGJMP', { kind: 'push', token: 'longjump' }],
  ['LONGJMP', { kind: 'pop', token: 'longjump' }],
]);

type Mnemonic = Pick<Operation, 'opcode' | 'modifiers'>;

function roleOf({ opcode, modifiers }: Mnemonic, kepler: boolean): Role | undefined {
  if (opcode === 'BPT') return modifiers.includes('TRAP') ? { kind: 'exit' } : undefined;
  // Kepler has no SYNC: any instruction can carry `.S`, and reconverges once it has run.
  if (kepler && modifiers.includes('S')) return ROLES.get(opcode) ?? ROLES.get('SYNC');
  return ROLES.get(opcode);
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
  const role = roleOf(operation, familyOf(kernel.arch) === 'kepler');
  if (role === undefined) return undefined;
  const conditional = isConditional(operation);
  switch (role.kind) {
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
      return { kind: 'push', token: role.token, target, conditional };
    }
    case 'pop':
      return { kind: 'pop', token: role.token, conditional };
    case 'exit':
      return { kind: 'exit', conditional };
  }
}

/** Whether `transferAt` may have anything to say about such an instruction. */
export function affectsFlow(mnemonic: Mnemonic, kepler: boolean = false): boolean {
  return mnemonic.opcode === 'BPT' || roleOf(mnemonic, kepler) !== undefined;
}

/** Whether a thread may continue anywhere but at the next instruction. */
export function mayJump(operation: Operation): boolean {
  const role = ROLES.get(operation.opcode);
  return role !== undefined && role.kind !== 'push';
}
