import { namedFor } from './aliases.js';
import type { Arch } from '../target/arch.js';
import { guardOf, isOmitted, operandOf, operationWith, slotIn } from './decode.js';
import { encodeOperation, type Encoding } from './encode.js';
import { wordsIn } from './form.js';
import { instructionSetOf } from './instruction-set.js';
import { FIRST_VIRTUAL, RAW_OPCODE, type Operand, type Operation } from '../target/operation.js';
import {
  FIRST_OPERAND_SLOT,
  GUARD_SLOT,
  MNEMONIC_SLOT,
  registerFilesOf,
  type Slot,
} from './slots.js';

export function opcodesOf(arch: Arch): string[] {
  return instructionSetOf(arch).opcodes;
}

/**
 * One of the form's slots as the word has it, with unallocated registers put back. An access that
 * names no descriptor gets the default one, unless flipped bits say that it really has none.
 */
function resolvedSlot({ plan, slots, word }: Encoding, position: number, isFlipped = false): Slot {
  const slot = slotIn(plan.form.slots[position], word);
  const given = slots[plan.sources[position]]?.numbers ?? [];
  const missing = slot.numbers.length - given.length;
  if (isFlipped && missing > 0 && given.length > 0) return slots[plan.sources[position]];
  const files = registerFilesOf(slot.shape);
  const numbers = slot.numbers.map((value, place) => {
    const isRegister = position === GUARD_SLOT || files[place] !== undefined;
    return isRegister && given[place - missing] >= FIRST_VIRTUAL ? given[place - missing] : value;
  });
  return { ...slot, numbers };
}

/**
 * Checks that the chip can encode an operation, and spells it as the decoder would: floats as floats,
 * default operands left out, the descriptor filled in. Labels and unallocated registers are kept.
 */
export function resolveOperation(arch: Arch, operation: Operation): Operation {
  if (operation.opcode === RAW_OPCODE) return operation;
  const encoding = encodeOperation(instructionSetOf(arch), operation, 0);
  const { form, sources } = encoding.plan;
  const operands: Operand[] = [];
  for (let position = FIRST_OPERAND_SLOT; position < form.slots.length; position++) {
    const pattern = form.slots[position];
    const written = operation.operands[sources[position] - FIRST_OPERAND_SLOT];
    if (written?.kind === 'label' || written?.kind === 'target') operands.push(written);
    else if (!isOmitted(pattern, encoding.word)) {
      operands.push(
        operandOf(pattern, resolvedSlot(encoding, position, !!operation.flippedBits), 0),
      );
    }
  }
  const guard = guardOf(form, resolvedSlot(encoding, GUARD_SLOT));
  const modifiers = wordsIn(form.slots[MNEMONIC_SLOT], encoding.word);
  const resolved = namedFor(arch, operationWith(form, guard, modifiers, operands));
  const { flippedBits } = operation;
  return flippedBits ? { ...resolved, flippedBits } : resolved;
}
