/**
 * Before Ampere, nvdisasm prints `.reuse` on some operands for either of two flags. Later chips take
 * only the flag of the slot that the operand really goes through, so their form says which it is.
 */
import { reuseSlotOf } from '../../../src/encoding/roles.js';
import type { Choice, Form } from '../../../src/encoding/form.js';
import { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { indexKeyOf } from '../../../src/encoding/word-layout.js';
import { shapeOf } from './answer.js';
import { withChoices } from './habits.js';
import type { TableForm } from './write-table.js';

const MODEL_CHIP = '86';
const set = new InstructionSet(`sm_${MODEL_CHIP}`, []);

function kindOf({ fixed, slots }: Form): string {
  return `${indexKeyOf(set.wordLayout, fixed.value)} ${shapeOf(slots)}`;
}

/** Moves the options that set no flag but these to the front. */
function preferring(choice: Choice, flags: readonly number[]): Choice {
  const { reuseStart = 0 } = set.wordLayout;
  const strays = (value: number): number => {
    return choice.bits.filter(
      (bit, place) =>
        bit >= reuseStart && (value >>> place) & 1 && !flags.includes(bit - reuseStart),
    ).length;
  };
  const options = [...choice.options].sort(([left], [right]) => strays(left) - strays(right));
  return { ...choice, options: new Map(options) };
}

export function withTrueReuseFlags(table: readonly TableForm[]): TableForm[] {
  const models = table.filter(({ chips }) => chips.includes(MODEL_CHIP)).toReversed();
  const byKind = new Map(models.map(({ form }) => [kindOf(form), form]));
  return table.map(({ form, chips }) => {
    const model = Number(chips[0]) < Number(MODEL_CHIP) ? byKind.get(kindOf(form)) : undefined;
    if (!model) return { form, chips };
    const flags = model.slots.flatMap((slot) => reuseSlotOf(set, slot) ?? []);
    return { form: withChoices(form, (choice) => preferring(choice, flags)), chips };
  });
}
