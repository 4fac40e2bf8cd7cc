/** A word of a known form, as an operation. */
import { floatFromBits } from './float-bits.js';
import { wordsIn, type Form, type SlotPattern } from './form.js';
import { createMemo } from '../support/memo.js';
import { readExactly, readNumber } from './number-field.js';
import {
  register,
  ZERO_INDEX,
  type IntegerOperand,
  type NameOperand,
  type Operand,
  type Operation,
  type RegisterFile,
  type RegisterOperand,
} from '../target/operation.js';
import { SlotCache } from './fast/slot-cache.js';
import {
  bracketOperand,
  FIRST_OPERAND_SLOT,
  FLOAT_SHAPE,
  GUARD_SLOT,
  INTEGER_SHAPE,
  MNEMONIC_SLOT,
  NAME_SHAPE,
  isImpliedBase,
  withWords,
  ZERO_BASE,
  type Slot,
} from './slots.js';
import { matches, type Word } from './word.js';

export function slotIn(pattern: SlotPattern, word: Word): Slot {
  const numbers = pattern.numbers.map((field) => readNumber(field, word));
  const slot = { shape: pattern.shape, numbers, words: wordsIn(pattern, word) };
  const isInexact = pattern.shape === INTEGER_SHAPE && !Number.isSafeInteger(numbers[0]);
  return isInexact ? { ...slot, exact: readExactly(pattern.numbers[0], word) } : slot;
}

export function isOmitted({ omittedWhen }: SlotPattern, word: Word): boolean {
  return omittedWhen !== undefined && matches(word, omittedWhen);
}

function bracketsOf({ traits }: SlotPattern, slot: Slot): Operand {
  const operand = bracketOperand(slot);
  if (operand.base && !isImpliedBase(operand.base)) return operand;
  const isBare = operand.offset === 0 && !operand.uniform;
  const showsZero = traits.includes('zeroAlways') || (isBare && traits.includes('zeroAlone'));
  if (showsZero) return { ...operand, base: ZERO_BASE };
  if (!operand.base) return operand;
  const { base, ...withoutBase } = operand;
  return withoutBase;
}

/** `nextAddress` is that of the following word, from which relative jumps count. */
export function operandOf(pattern: SlotPattern, slot: Slot, nextAddress: number): Operand {
  const { shape, numbers, words, exact } = slot;
  const { format } = pattern;
  if (format === 'relative') return { kind: 'target', address: nextAddress + numbers[0] };
  if (shape === INTEGER_SHAPE) {
    const integer: IntegerOperand = { kind: 'integer', value: numbers[0] };
    return withWords(exact === undefined ? integer : { ...integer, exact }, words);
  }
  if (shape === FLOAT_SHAPE) return withWords(floatFromBits(format ?? 'f32', numbers[0]), words);
  if (shape === NAME_SHAPE)
    return withWords<NameOperand>({ kind: 'name', name: words[0] }, words.slice(1));
  if (shape.endsWith(']')) return bracketsOf(pattern, slot);
  return withWords(register(shape as RegisterFile, numbers[0]), words);
}

export function guardOf(form: Form, { numbers, words }: Slot): RegisterOperand | undefined {
  if (numbers[0] === ZERO_INDEX.P && words.length === 0) return undefined;
  const file = form.slots[GUARD_SLOT].traits.includes('uniform') ? 'UP' : 'P';
  return withWords(register(file, numbers[0]), words);
}

export function operationWith(
  { opcode }: Form,
  guard: RegisterOperand | null | undefined,
  modifiers: readonly string[],
  operands: readonly Operand[],
): Operation {
  return guard ? { guard, opcode, modifiers, operands } : { opcode, modifiers, operands };
}

/** The parts of one form's operations that have been seen so far. */
interface Parts {
  readonly guards: SlotCache<RegisterOperand | null>;
  readonly modifiers: SlotCache<readonly string[]>;
  readonly operands: readonly SlotCache<Operand>[];
}

const partsByForm = createMemo<Parts>();

function partsOf(form: Form): Parts {
  let parts = partsByForm.get(form);
  if (!parts) {
    const { [GUARD_SLOT]: guard, [MNEMONIC_SLOT]: mnemonic } = form.slots;
    parts = {
      guards: new SlotCache(guard, (word) => guardOf(form, slotIn(guard, word)) ?? null),
      modifiers: new SlotCache(mnemonic, (word) => wordsIn(mnemonic, word)),
      operands: form.slots.slice(FIRST_OPERAND_SLOT).map((pattern) => {
        return new SlotCache(pattern, (word) => operandOf(pattern, slotIn(pattern, word), 0));
      }),
    };
    partsByForm.set(form, parts);
  }
  return parts;
}

export function decodeWord(form: Form, word: Word, nextAddress: number): Operation {
  const parts = partsOf(form);
  const operands: Operand[] = [];
  for (const cache of parts.operands) {
    if (isOmitted(cache.pattern, word)) continue;
    const operand = cache.of(word);
    operands.push(
      operand.kind === 'target' ? { ...operand, address: operand.address + nextAddress } : operand,
    );
  }
  // The copy has no spare room, which counts when a million operations are kept.
  return operationWith(form, parts.guards.of(word), parts.modifiers.of(word), operands.slice());
}
