/** Which registers an operation reads and writes. */
import {
  ACCESS_FILES,
  GUARD_OPERAND,
  IMPLICIT_OPERAND,
  type Access,
  type Effects,
} from '../target/access.js';
import { targetOf, type Arch } from '../target/arch.js';
import { instructionSetOf, type InstructionSet } from './instruction-set.js';
import {
  FIRST_VIRTUAL,
  isZeroRegister,
  RAW_OPCODE,
  ZERO_INDEX,
  type Operand,
  type Operation,
} from '../target/operation.js';
import { createMemo, type Memo } from '../support/memo.js';
import { registerIn, rolesOf, type RegisterRole } from './roles.js';

/** Modifiers that take the carry in. */
const CARRY_MODIFIERS = new Set(['X', 'XLO', 'XMED', 'XHI']);
const PREDICATE_SETS: Record<string, 'P' | 'UP'> = { PR: 'P', UPR: 'UP' };
const CARRY: Access = { file: 'CC', index: 0, count: 1, operand: IMPLICIT_OPERAND };
const NO_EFFECTS: Effects = { reads: [], writes: [] };

interface Lists {
  readonly reads: Access[];
  readonly writes: Access[];
}

const sharedAccesses = new Map<number, Access>();

/** A library makes the same few thousand accesses over and over, so equal ones are one object. */
function accessTo(
  { file, index }: Pick<Access, 'file' | 'index'>,
  count: number,
  operand: number,
  slot?: number,
): Access {
  const place = ((operand - IMPLICIT_OPERAND) << 3) | (slot === undefined ? 0 : slot + 1);
  const key = (place << 19) | (count << 11) | (ACCESS_FILES.indexOf(file) << 8) | index;
  const isPhysical = index < FIRST_VIRTUAL;
  const known = isPhysical ? sharedAccesses.get(key) : undefined;
  if (known) return known;
  const access = { file, index, count, operand, ...(slot !== undefined && { slot }) };
  if (isPhysical) sharedAccesses.set(key, access);
  return access;
}

function addRegisters(operation: Operation, role: RegisterRole, lists: Lists): void {
  const register = registerIn(operation, role);
  if (register === undefined || isZeroRegister(register)) return;
  const { operand, reads, writes, slot } = role;
  if (reads > 0) lists.reads.push(accessTo(register, reads, operand, slot));
  if (writes > 0) lists.writes.push(accessTo(register, writes, operand));
}

/** `PR` stands for the predicates that the last operand masks. It is written if it comes first. */
function addPredicateSet(
  operands: readonly Operand[],
  operand: number,
  file: 'P' | 'UP',
  lists: Lists,
): void {
  const last = operands[operands.length - 1];
  const hasMask = operands.length > 2;
  const isKnown = !hasMask || last.kind === 'integer';
  const mask = hasMask && last.kind === 'integer' ? last.value : -1;
  for (let index = 0; index < ZERO_INDEX[file]; index++) {
    if (((mask >>> index) & 1) === 0) continue;
    const access = accessTo({ file, index }, 1, operand);
    if (operand === 0) lists.writes.push(access);
    if (operand !== 0 || !isKnown) lists.reads.push(access);
  }
}

function addConditionCode({ modifiers, operands }: Operation, lists: Lists): void {
  if (modifiers.some((modifier) => CARRY_MODIFIERS.has(modifier))) lists.reads.push(CARRY);
  operands.forEach((operand, position) => {
    if (operand.kind === 'register' && operand.suffixes?.includes('CC')) lists.writes.push(CARRY);
    if (operand.kind !== 'name' || !/^CC\b/.test(operand.name)) return;
    const isDestination = position === 0 && operand.name === 'CC';
    (isDestination ? lists.writes : lists.reads).push(CARRY);
  });
}

function computeEffects(set: InstructionSet, operation: Operation): Effects {
  const lists: Lists = { reads: [], writes: [] };
  const { guard, operands } = operation;
  if (guard && !isZeroRegister(guard)) lists.reads.push(accessTo(guard, 1, GUARD_OPERAND));
  for (const role of rolesOf(set, operation)) addRegisters(operation, role, lists);
  operands.forEach((operand, position) => {
    const file = operand.kind === 'name' ? PREDICATE_SETS[operand.name] : undefined;
    if (file) addPredicateSet(operands, position, file, lists);
  });
  if (targetOf(set.arch).features.conditionCode) addConditionCode(operation, lists);
  // An array that has grown keeps spare room, and these live as long as the operation.
  return { reads: lists.reads.slice(), writes: lists.writes.slice() };
}

const caches = new Map<Arch, Memo<Effects>>();

/** Zero registers are left out. A `.raw` word has no known effects, so callers must treat it apart. */
export function effectsOf(arch: Arch, operation: Operation): Effects {
  if (operation.opcode === RAW_OPCODE) return NO_EFFECTS;
  let cache = caches.get(arch);
  if (!cache) caches.set(arch, (cache = createMemo()));
  let effects = cache.get(operation);
  if (!effects) cache.set(operation, (effects = computeEffects(instructionSetOf(arch), operation)));
  return effects;
}

/** In `tmem[UR4], idesc[UR5]` one field names both. Gives the two as a pair, if the operation has them. */
export function tiedUniforms(arch: Arch, operation: Operation): Access[] {
  const second = operation.operands.findIndex((operand) => {
    return operand.kind === 'address' && operand.space === 'idesc';
  });
  if (second < 0) return [];
  const first = effectsOf(arch, operation).reads.find(({ operand }) => operand === second - 1);
  return first ? [{ ...first, count: 2 }] : [];
}
