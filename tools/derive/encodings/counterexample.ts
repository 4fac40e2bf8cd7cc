/** Shrinks a word that a draft gets wrong, to the few fields that are to blame. */
import { isInstance, type Form } from '../../../src/encoding/form.js';
import { wordOf } from '../../../src/encoding/word.js';
import type { Answer } from './answer.js';
import { bit, graft, isSet, maskOf, positionsOf } from './bits.js';
import type { Ask } from './choices.js';

/** Bits that are put back together: a number field, a choice, or one bit that no text has shown. */
interface Unit {
  readonly bits: readonly number[];
  readonly isNumber: boolean;
}

export interface Blame {
  readonly word: bigint;
  /** The bits of choices, and unseen bits, that take part. */
  readonly choiceBits: readonly number[];
  /** The bits of numbers that take part, if a number does. */
  readonly numberBits?: readonly number[];
  /** Those of `choiceBits` that cure the fault when they alone are put back. */
  readonly switches: readonly number[];
}

export function refutes(answer: Answer, form: Form): boolean {
  return isInstance(form, wordOf(answer.word)) && !answer.says(answer.predictedBy(form));
}

function unitsOf(form: Form, unseenBits: readonly number[]): Unit[] {
  const fields = form.slots.flatMap(({ numbers }) => numbers);
  return [
    ...unseenBits.map((position) => ({ bits: [position], isNumber: false })),
    ...fields.map((field) => ({ bits: positionsOf(field), isNumber: true })),
    ...form.choices.map(({ bits }) => ({ bits, isNumber: false })),
  ];
}

/** Puts units back as they are in `base`, which the draft gets right, while the fault stays. */
export async function findBlame(
  form: Form,
  base: bigint,
  unseenBits: readonly number[],
  wrong: bigint,
  ask: Ask,
): Promise<Blame> {
  let word = wrong;
  let suspects = unitsOf(form, unseenBits).filter(
    ({ bits }) => ((word ^ base) & maskOf(bits)) !== 0n,
  );
  const guilty: Unit[] = [];
  while (suspects.length > 0) {
    let restored = word;
    const steps = suspects.map(({ bits }) => (restored = graft(restored, maskOf(bits), base)));
    const cleared = (await ask(steps)).findLastIndex((answer) => refutes(answer, form)) + 1;
    if (cleared > 0) word = steps[cleared - 1];
    if (cleared < suspects.length) guilty.push(suspects[cleared]);
    suspects = suspects.slice(cleared + 1);
  }
  const choiceBits = guilty.flatMap(({ bits, isNumber }) => (isNumber ? [] : bits));
  const fieldBits = guilty.flatMap(({ bits, isNumber }) => (isNumber ? bits : []));
  const curing = async (bits: readonly number[]): Promise<number[]> => {
    const neighbours = await ask(bits.map((position) => word ^ bit(position)));
    return bits.filter((_, index) => !refutes(neighbours[index], form));
  };
  if (fieldBits.length > 0)
    return { word, choiceBits, numberBits: await curing(fieldBits), switches: [] };
  const changed = choiceBits.filter((position) => isSet(word ^ base, position));
  return { word, choiceBits, switches: await curing(changed) };
}
