/** Operands that nvdisasm leaves out when they have their default value. */
import type { Choice, Form, SlotPattern } from '../../../src/encoding/form.js';
import { FIRST_OPERAND_SLOT } from '../../../src/encoding/slots.js';
import { bitsOf, type BitPattern } from '../../../src/encoding/word.js';
import { graft, maskOf, patternOf, positionsOf, withValue } from './bits.js';
import type { Ask } from './choices.js';

const MOST_SETTINGS = 16;

/** The choices that touch this slot and no other, such as its `!`. */
function ownChoices({ words }: SlotPattern): Choice[] {
  return words.flatMap((part) => {
    if (typeof part === 'string') return [];
    const [columns] = part.choice.options.values();
    return columns.length === 1 ? [part.choice] : [];
  });
}

/** The settings of a slot's bits that could be its default: all zeros, all ones, or as sampled. */
function candidatesFor(pattern: SlotPattern, sample: bigint): BitPattern[] {
  if (pattern.numbers.length !== 1) return [];
  let mask = maskOf(positionsOf(pattern.numbers[0]));
  if (mask === 0n) return [];
  let settings = [...new Set([mask, 0n, sample & mask])];
  for (const { bits, options } of ownChoices(pattern)) {
    mask |= maskOf(bits);
    settings = [...options.keys()].flatMap((value) =>
      settings.map((word) => withValue(word, bits, value)),
    );
  }
  return settings.slice(0, MOST_SETTINGS).map((setting) => patternOf(mask, setting));
}

function both(first: BitPattern, second: BitPattern): BitPattern {
  return patternOf(
    bitsOf(first.mask) | bitsOf(second.mask),
    bitsOf(first.value) | bitsOf(second.value),
  );
}

function omitting(form: Form, slot: number, omittedWhen: BitPattern): Form {
  return { ...form, slots: form.slots.with(slot, { ...form.slots[slot], omittedWhen }) };
}

async function findDefault(
  form: Form,
  slot: number,
  candidates: BitPattern[],
  base: bigint,
  ask: Ask,
): Promise<BitPattern | undefined> {
  const answers = await ask(
    candidates.map(({ mask, value }) => graft(base, bitsOf(mask), bitsOf(value))),
  );
  return candidates.find((candidate, index) => {
    return answers[index].says(answers[index].predictedBy(omitting(form, slot, candidate)));
  });
}

/** An operand may be left out on its own, or only along with the one after it. */
export async function learnDefaults(
  draft: Form,
  base: bigint,
  sample: bigint,
  ask: Ask,
): Promise<Form> {
  const alone = await Promise.all(
    draft.slots.map((pattern, slot) => {
      const candidates = slot < FIRST_OPERAND_SLOT ? [] : candidatesFor(pattern, sample);
      return findDefault(draft, slot, candidates, base, ask);
    }),
  );
  let form = draft;
  for (let slot = draft.slots.length - 1; slot >= FIRST_OPERAND_SLOT; slot--) {
    const following = form.slots[slot + 1]?.omittedWhen;
    let found = alone[slot];
    if (!found && following) {
      const candidates = candidatesFor(form.slots[slot], sample).map((own) => both(own, following));
      found = await findDefault(form, slot, candidates, base, ask);
    }
    if (found) form = omitting(form, slot, found);
  }
  return form;
}
