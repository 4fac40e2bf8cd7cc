/** What an instruction does with each register that it names, whichever register that is. */
import { DEFAULT_DESCRIPTOR, encodeOperation, type Encoding } from './encode.js';
import { widthIn, wordsIn, type SlotPattern } from './form.js';
import type { InstructionSet } from './instruction-set.js';
import { createMemo } from '../support/memo.js';
import { register, type Operation, type RegisterOperand } from '../target/operation.js';
import { FIRST_OPERAND_SLOT, registerFilesOf, REUSE_WORD } from './slots.js';
import { writeRun, type Word } from './word.js';

/** Where in an operand a register stands. A selector is a descriptor, or a constant's bank. */
type OperandTerm = 'whole' | 'selector' | 'base' | 'uniform';

export interface RegisterRole {
  /** The operand's position. */
  readonly operand: number;
  readonly term: OperandTerm;
  /** How many registers in a row it reads, and writes. */
  readonly reads: number;
  readonly writes: number;
  /** Its slot in the reuse cache, if it can take `.reuse`. */
  readonly slot: number | undefined;
}

const IMPLIED_DESCRIPTOR = register('UR', DEFAULT_DESCRIPTOR);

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

const reuseSlots = new WeakMap<SlotPattern, number | undefined>();

/** Some forms have the flag under some modifiers only: Pascal's F2F has it for doubles alone. */
function reuseSlotIn(set: InstructionSet, pattern: SlotPattern, word: Word): number | undefined {
  if (!reuseSlots.has(pattern)) reuseSlots.set(pattern, reuseSlotOf(set, pattern));
  const slot = reuseSlots.get(pattern);
  if (slot === undefined) return undefined;
  const flagged = word.slice();
  writeRun(flagged, { start: (set.wordLayout.reuseStart ?? 0) + slot, count: 1 }, 1);
  return wordsIn(pattern, flagged).includes(REUSE_WORD) ? slot : undefined;
}

function termAt(shape: string, place: number): OperandTerm {
  if (!shape.endsWith(']')) return 'whole';
  if (place === 0 && shape.includes('][')) return 'selector';
  return registerFilesOf(shape)[place] === 'UR' ? 'uniform' : 'base';
}

export function rolesIn(set: InstructionSet, { plan, word }: Encoding): RegisterRole[] {
  const roles: RegisterRole[] = [];
  plan.form.slots.forEach((pattern, position) => {
    const operand = plan.sources[position] - FIRST_OPERAND_SLOT;
    if (operand < 0) return;
    registerFilesOf(pattern.shape).forEach((file, place) => {
      if (file === undefined) return;
      roles.push({
        operand,
        term: termAt(pattern.shape, place),
        reads: widthIn(pattern.roles[place].reads, word),
        writes: widthIn(pattern.roles[place].writes, word),
        slot: reuseSlotIn(set, pattern, word),
      });
    });
  });
  return roles;
}

export interface KnownRoles {
  readonly set: InstructionSet;
  readonly roles: readonly RegisterRole[];
}

/** The decoder leaves here what it knows already, which spares encoding the operation again. */
export const decodedRoles = createMemo<KnownRoles>();

export function rolesOf(set: InstructionSet, operation: Operation): readonly RegisterRole[] {
  const known = decodedRoles.get(operation);
  return known?.set === set ? known.roles : rolesIn(set, encodeOperation(set, operation, 0));
}

/** An access that names no descriptor has the default one, unless flipped bits say it has none. */
export function registerIn(
  { operands, flippedBits }: Operation,
  { operand: position, term }: RegisterRole,
): RegisterOperand | undefined {
  const operand = operands[position];
  if (operand.kind === 'register') return operand;
  if (operand.kind !== 'constant' && operand.kind !== 'address') return undefined;
  if (term === 'base') return operand.base;
  if (term === 'uniform') return operand.uniform;
  if (operand.kind === 'constant')
    return typeof operand.bank === 'object' ? operand.bank : undefined;
  return operand.descriptor ?? (flippedBits ? undefined : IMPLIED_DESCRIPTOR);
}
