/** Random words of a form, with the extreme values that break rules much more often than by chance. */
import { isInstance, type Form } from '../../../src/encoding/form.js';
import { bitCountOf, readNumber, type NumberField } from '../../../src/encoding/number-field.js';
import {
  bitsOf,
  impose,
  scatterBits,
  wordOf,
  writeRun,
  type Word,
} from '../../../src/encoding/word.js';

export type Random = () => number;

const EXTREME_SHARE = 0.15;
const OMITTED_SHARE = 0.3;
/** A JavaScript number holds a jump's address exactly up to here, with room to spare. */
const LARGEST_EXACT = 2 ** 50;
const LONG_BITS = 64;
const MOST_TRIES = 50;

function randomiseNumber(field: NumberField, word: Word, random: Random): void {
  const kind = random();
  for (const segment of field.segments) {
    const extreme = kind < EXTREME_SHARE ? 0 : -1;
    writeRun(word, segment, kind < 2 * EXTREME_SHARE ? extreme : random() * 2 ** 32);
  }
  if (Math.abs(readNumber(field, word)) < LARGEST_EXACT) return;
  const isSigned = field.segments.some(({ scale }) => scale < 0);
  const fill = isSigned && random() < 0.5 ? -1 : 0;
  for (const segment of field.segments) {
    if (Math.abs(segment.scale) * 2 ** segment.count > LARGEST_EXACT) writeRun(word, segment, fill);
  }
}

/** With a `turn`, each choice takes its options in rotation, so that a run of turns tries them all. */
export function randomInstance(form: Form, random: Random, turn?: number): bigint | undefined {
  for (let attempt = 0; attempt < MOST_TRIES; attempt++) {
    const word = form.template.slice();
    for (const { bits, options } of form.choices) {
      const isInTurn =
        turn !== undefined && turn < options.size && options.size > 4 && attempt === 0;
      const place = isInTurn ? turn : Math.floor(random() * options.size);
      scatterBits(word, bits, [...options.keys()][place]);
    }
    for (const { numbers } of form.slots) {
      for (const field of numbers) randomiseNumber(field, word, random);
    }
    for (const { omittedWhen } of form.slots) {
      if (omittedWhen && random() < OMITTED_SHARE) impose(word, omittedWhen);
    }
    if (isInstance(form, word)) return bitsOf(word);
  }
  return undefined;
}

/** At least `least` words, and enough for every option of every choice. */
export function randomInstances(form: Form, random: Random, least: number): bigint[] {
  const count = Math.max(least, ...form.choices.map(({ options }) => options.size));
  return Array.from(
    { length: count },
    (_, turn) => randomInstance(form, random, turn) ?? [],
  ).flat();
}

/** Instances keep to numbers that are exact as doubles. This fills 64-bit immediates to the top. */
export function withLongImmediates(form: Form, random: Random, words: readonly bigint[]): bigint[] {
  const fields = form.slots.flatMap(({ numbers, format }) => (format ? [] : numbers));
  const segments = fields.flatMap((field) =>
    bitCountOf(field) === LONG_BITS ? field.segments : [],
  );
  return words.map((bits) => {
    const word = wordOf(bits);
    for (const segment of segments) writeRun(word, segment, random() * 2 ** 32);
    return isInstance(form, word) ? bitsOf(word) : bits;
  });
}
