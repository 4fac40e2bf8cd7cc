/** The names under which observed figures list an instruction's use of a register. */
import { GUARD_OPERAND, type Access } from './access.js';
import { isPredicate, type Operation } from './operation.js';
import type { OpcodeClass } from './machine.js';

/** Of D, A, B and C, in `D = A * B + C`. */
const ADDEND_POSITION = 3;

function isAddend({ operands }: Operation, access: Access): boolean {
  let values = 0;
  for (let position = 0; position < access.operand; position++) {
    if (!isPredicate(operands[position])) values++;
  }
  return values === ADDEND_POSITION;
}

/** What an operand is to its instruction, where that changes when the hardware touches it. */
export const OPERAND_ROLES = [
  'plain',
  'guard',
  'address',
  'constant',
  'addend',
  'addendHigh',
  'high',
] as const;
export type OperandRole = (typeof OPERAND_ROLES)[number];

export function readRole(
  own: OpcodeClass,
  operation: Operation,
  read: Access,
  register: number,
): OperandRole {
  if (read.operand === GUARD_OPERAND) return 'guard';
  const kind = operation.operands[read.operand]?.kind;
  if (kind === 'address' || kind === 'constant') return kind;
  if (!own.timesHalves || read.file !== 'R' || !isAddend(operation, read)) return 'plain';
  return register === read.index ? 'addend' : 'addendHigh';
}

export function writeRole(own: OpcodeClass, write: Access, register: number): OperandRole {
  return own.timesHalves && register !== write.index ? 'high' : 'plain';
}

/** `IMAD.WIDE:high`, or just `FFMA`. */
export function nameInRole(name: string, role: OperandRole): string {
  return role === 'plain' ? name : `${name}:${role}`;
}

/** Barriers, fences, branches and calls: what follows them has rules of its own. */
export function isSynchronising({ fence, pinned }: OpcodeClass): boolean {
  return Boolean(fence || pinned);
}
