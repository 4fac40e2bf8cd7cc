/** Which registers an operation reads and writes. */
import { familyOf, type Arch } from './arch.js';
import { encodeOperation, type Encoding } from './encode.js';
import { widthIn, wordsIn, type SlotPattern } from './form.js';
import { instructionSetOf, type InstructionSet } from './instruction-set.js';
import {
  isZeroRegister,
  RAW_OPCODE,
  ZERO_INDEX,
  type Operand,
  type Operation,
  type RegisterFile,
} from './operation.js';
import { createMemo, type Memo } from './memo.js';
import { resolvedSlot } from './resolve.js';
import { FIRST_OPERAND_SLOT, registerFilesOf, REUSE_WORD } from './slots.js';
import { writeRun, type Word } from './word.js';

export interface Access {
  /** `CC` is the condition code of Kepler, Maxwell and Pascal: the carry and its fellow flags. */
  readonly file: RegisterFile | 'CC';
  readonly index: number;
  /** How many registers in a row. */
  readonly count: number;
  /** The operand's position, or `GUARD_OPERAND`, or `IMPLICIT_OPERAND`. */
  readonly operand: number;
  /** The operand's slot in the reuse cache, if it can take `.reuse`. */
  readonly slot?: number;
}

export interface Effects {
  readonly reads: readonly Access[];
  readonly writes: readonly Access[];
}

export const GUARD_OPERAND = -1;
export const IMPLICIT_OPERAND = -2;

/** Modifiers that take the carry in. */
const CARRY_MODIFIERS = new Set(['X', 'XLO', 'XMED', 'XHI']);
const PREDICATE_SETS: Record<string, 'P' | 'UP'> = { PR: 'P', UPR: 'UP' };
const NO_EFFECTS: Effects = { reads: [], writes: [] };

interface Lists {
  readonly reads: Access[];
  readonly writes: Access[];
}

/**
 * The flag that puts `.reuse` on this operand. Where either of two flags would, as on sm_70, it is
 * the one of the earlier option, which is what ptxas sets.
 */
export function reuseSlotOf(set: InstructionSet, { words }: SlotPattern): number | undefined {
  const { reuseStart } = set.wordLayout;
  for (const part of words) {
    if (typeof part === 'string' || reuseStart === undefined) continue;
    const { bits, options } = part.choice;
    for (const [value, columns] of options) {
      if (!columns[part.column].includes(REUSE_WORD)) continue;
      const flags = bits.filter((bit, place) => bit >= reuseStart && (value >>> place) & 1);
      if (flags.length === 1) return flags[0] - reuseStart;
    }
  }
  return undefined;
}

/** Some forms have the flag under some modifiers only: Pascal's F2F has it for doubles alone. */
function takesFlag(
  { wordLayout }: InstructionSet,
  pattern: SlotPattern,
  word: Word,
  slot: number,
): boolean {
  const flagged = word.slice();
  writeRun(flagged, { start: (wordLayout.reuseStart ?? 0) + slot, count: 1 }, 1);
  return wordsIn(pattern, flagged).includes(REUSE_WORD);
}

const reuseSlots = new WeakMap<SlotPattern, number | undefined>();

function addRegisters(
  set: InstructionSet,
  encoding: Encoding,
  position: number,
  isFlipped: boolean,
  lists: Lists,
): void {
  const pattern = encoding.plan.form.slots[position];
  const source = encoding.plan.sources[position];
  if (source < 0 || !registerFilesOf(pattern.shape).some(Boolean)) return;
  if (!reuseSlots.has(pattern)) reuseSlots.set(pattern, reuseSlotOf(set, pattern));
  const formSlot = reuseSlots.get(pattern);
  const hasFlag = formSlot !== undefined && takesFlag(set, pattern, encoding.word, formSlot);
  const slot = hasFlag ? formSlot : undefined;
  const operand = source - FIRST_OPERAND_SLOT;
  const { shape, numbers } = resolvedSlot(encoding, position, isFlipped);
  const files = registerFilesOf(shape);
  const absent = pattern.roles.length - numbers.length;
  numbers.forEach((index, place) => {
    const file = files[place];
    if (file === undefined || isZeroRegister({ file, index })) return;
    const role = pattern.roles[absent + place];
    const reads = widthIn(role.reads, encoding.word);
    const writes = widthIn(role.writes, encoding.word);
    if (reads > 0) {
      const access = { file, index, count: reads, operand };
      lists.reads.push(slot === undefined ? access : { file, index, count: reads, operand, slot });
    }
    if (writes > 0) lists.writes.push({ file, index, count: writes, operand });
  });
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
    const access = { file, index, count: 1, operand };
    if (operand === 0) lists.writes.push(access);
    if (operand !== 0 || !isKnown) lists.reads.push(access);
  }
}

function addConditionCode({ modifiers, operands }: Operation, lists: Lists): void {
  const carry = { file: 'CC', index: 0, count: 1, operand: IMPLICIT_OPERAND } as const;
  if (modifiers.some((modifier) => CARRY_MODIFIERS.has(modifier))) lists.reads.push(carry);
  operands.forEach((operand, position) => {
    if (operand.kind === 'register' && operand.suffixes?.includes('CC')) lists.writes.push(carry);
    if (operand.kind !== 'name' || !/^CC\b/.test(operand.name)) return;
    const isDestination = position === 0 && operand.name === 'CC';
    (isDestination ? lists.writes : lists.reads).push(carry);
  });
}

function computeEffects(set: InstructionSet, operation: Operation): Effects {
  const lists: Lists = { reads: [], writes: [] };
  const { guard, operands } = operation;
  if (guard && !isZeroRegister(guard)) {
    lists.reads.push({ file: guard.file, index: guard.index, count: 1, operand: GUARD_OPERAND });
  }
  const encoding = encodeOperation(set, operation, 0);
  for (let position = FIRST_OPERAND_SLOT; position < encoding.plan.sources.length; position++) {
    addRegisters(set, encoding, position, !!operation.flippedBits, lists);
  }
  operands.forEach((operand, position) => {
    const file = operand.kind === 'name' ? PREDICATE_SETS[operand.name] : undefined;
    if (file) addPredicateSet(operands, position, file, lists);
  });
  if (familyOf(set.arch) !== 'volta') addConditionCode(operation, lists);
  return lists;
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
