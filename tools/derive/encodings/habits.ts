/**
 * What ptxas writes where the text leaves it open: in bits that nvdisasm does not show, and among
 * values or forms that print alike. It is read off compiled code, by majority.
 */
import {
  isInstance,
  type Choice,
  type Form,
  type SlotPattern,
} from '../../../src/encoding/form.js';
import { readNumber } from '../../../src/encoding/number-field.js';
import { DESCRIPTOR_PREFIX } from '../../../src/encoding/slots.js';
import { bitsOf, gatherBits, matches, wordOf, type Word } from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { shapeOf } from './answer.js';
import { maskOf, patternOf, positionsOf } from './bits.js';
import { opcodeBits } from './oracle.js';
import type { TableForm } from './write-table.js';

/** A form with the words of compiled code that it covers. */
export interface UsedForm extends TableForm {
  readonly uses: readonly Word[];
}

/** The chips whose code has descriptors that nvdisasm 11.8 hides. */
const HIDING_CHIPS = { first: 80, last: 90 };

export function shownBits({ fixed, choices, slots }: Form): bigint {
  const numberBits = slots.flatMap(({ numbers }) => numbers.flatMap(positionsOf));
  return bitsOf(fixed.mask) | maskOf([...numberBits, ...choices.flatMap(({ bits }) => bits)]);
}

function commonest<Value>(values: readonly Value[]): Value | undefined {
  const groups = [...groupBy(values, (value) => value)];
  return groups.sort((left, right) => right[1].length - left[1].length)[0]?.[0];
}

/**
 * From Ampere on, a global access names a descriptor, which nvdisasm 11.8 prints only in a twin form
 * that ptxas does not use. The twin tells where the field is, and compiled code whether this opcode
 * makes use of it.
 */
function withHiddenDescriptor(form: Form, siblings: readonly Form[], uses: readonly Word[]): Form {
  const shown = shownBits(form);
  const opcodeOnly = patternOf(maskOf(opcodeBits('sm_80')), bitsOf(form.fixed.value));
  for (const twin of siblings) {
    const slot = twin.slots.findIndex(({ shape }) => shape.startsWith(`${DESCRIPTOR_PREFIX}[`));
    if (slot < 0 || shapeOf(twin.slots).replace(DESCRIPTOR_PREFIX, '') !== shapeOf(form.slots))
      continue;
    const difference =
      (bitsOf(twin.fixed.value) ^ bitsOf(form.fixed.value)) &
      bitsOf(twin.fixed.mask) &
      bitsOf(form.fixed.mask);
    const [field] = twin.slots[slot].numbers;
    const isTwin =
      (difference & (difference - 1n)) === 0n && (maskOf(positionsOf(field)) & shown) === 0n;
    if (!isTwin || !uses.some((word) => matches(word, opcodeOnly) && readNumber(field, word) !== 0))
      continue;
    const own = form.slots[slot];
    const pattern: SlotPattern = {
      ...own,
      shape: twin.slots[slot].shape,
      numbers: [field, ...own.numbers],
      roles: [twin.slots[slot].roles[0], ...own.roles],
      traits: [...own.traits, 'hiddenDescriptor'],
    };
    return { ...form, slots: form.slots.with(slot, pattern) };
  }
  return form;
}

/** A form that no compiled code uses follows the most used form of its opcode, where both hide a bit. */
function unseenValue(entry: UsedForm, siblings: readonly UsedForm[]): bigint {
  const model = entry.uses.length > 0 ? entry : siblings[0];
  const hidden = ~shownBits(model.form);
  return (
    (commonest(model.uses.map((word) => bitsOf(word) & hidden)) ?? 0n) & ~shownBits(entry.form)
  );
}

/** The choice's values, in groups that give the same words. The encoder takes the first of each. */
export function alikeValues({ options }: Choice): number[][] {
  const groups = groupBy(options.keys(), (value) => JSON.stringify(options.get(value)));
  return [...groups.values()];
}

/** Moves the value that ptxas uses ahead of others that give the same words. */
function withPreferredOptions(choice: Choice, uses: readonly Word[]): Choice {
  const counts = groupBy(uses, (word) => gatherBits(word, choice.bits));
  const countOf = (value: number): number => counts.get(value)?.length ?? 0;
  const alike = groupBy(choice.options, ([, columns]) => JSON.stringify(columns));
  const ordered = [...alike.values()].flatMap((options) => {
    return options.sort(([left], [right]) => countOf(right) - countOf(left));
  });
  return { ...choice, options: new Map(ordered) };
}

export function withChoices(form: Form, change: (choice: Choice) => Choice): Form {
  const changed = new Map(form.choices.map((choice) => [choice, change(choice)]));
  const slots = form.slots.map((slot) => {
    const words = slot.words.map((part) => {
      return typeof part === 'string'
        ? part
        : { ...part, choice: changed.get(part.choice) ?? part.choice };
    });
    return { ...slot, words };
  });
  return { ...form, slots, choices: [...changed.values()] };
}

function withHabits(entry: UsedForm, siblings: readonly UsedForm[]): TableForm {
  const { form, chips, uses } = entry;
  const template = wordOf(bitsOf(form.fixed.value) | unseenValue(entry, siblings));
  return {
    form: withChoices({ ...form, template }, (choice) => withPreferredOptions(choice, uses)),
    chips,
  };
}

function hidesDescriptor({ form }: UsedForm): number {
  return Number(form.slots.some(({ traits }) => traits.includes('hiddenDescriptor')));
}

/** The forms by opcode, and within one opcode the most used first, as the encoder is to prefer them. */
export function applyHabits(forms: readonly UsedForm[]): TableForm[] {
  const byOpcode = [...groupBy(forms, ({ form }) => form.opcode)];
  byOpcode.sort(([left], [right]) => (left < right ? -1 : 1));
  return byOpcode.flatMap(([, entries]) => {
    const recent = entries.filter(({ chips }) =>
      chips.every(
        (chip) => Number(chip) >= HIDING_CHIPS.first && Number(chip) <= HIDING_CHIPS.last,
      ),
    );
    const recentUses = recent.flatMap(({ uses }) => uses);
    const siblings = entries.map((entry) => {
      const onSameChip = entries.filter(({ chips }) => chips.includes(entry.chips[0]));
      return {
        ...entry,
        form: withHiddenDescriptor(
          entry.form,
          onSameChip.map(({ form }) => form),
          recentUses,
        ),
      };
    });
    siblings.sort(
      (left, right) =>
        right.uses.length - left.uses.length || hidesDescriptor(right) - hidesDescriptor(left),
    );
    return siblings.map((entry) => withHabits(entry, siblings));
  });
}

export function usesOf(form: Form, corpus: readonly Word[]): Word[] {
  return corpus.filter((word) => isInstance(form, word));
}
