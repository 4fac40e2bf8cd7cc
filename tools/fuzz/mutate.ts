/** Small random changes of the kinds that break parsers. */
import { asBuffer } from '../../src/binary/byte-source.js';

type Random = () => number;
type Mutation = (input: Buffer, random: Random, words: readonly string[]) => Buffer;

const MOST_CHANGES = 4;
const LONGEST_RUN = 64;
/** Enough copies to show up quadratic time or deep recursion. */
const MANY_COPIES = 20_000;
/** Headers and tables lie at the two ends of a file. */
const EDGE_BYTES = 512;

const EDGE_VALUES = [0, 1, 7, 8, 0x40, 0x7f, 0x80, 0xff, 0xffff, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];
const EDGE_NUMBERS = [
  '0',
  '-1',
  '255',
  '256',
  '65536',
  '4294967296',
  '0xffffffff',
  '1e999',
  '9'.repeat(30),
];
const PUNCTUATION = [...'()[]{}<>"\'`|*/\\.,;:@!-+~#%$= \t\n', '\u001b', '\u{1f600}', '__proto__'];

function below(random: Random, limit: number): number {
  return Math.floor(random() * limit);
}

export function pick<Item>(random: Random, items: readonly Item[]): Item {
  return items[below(random, items.length)];
}

function placeIn({ length }: Buffer, random: Random): number {
  const nearStart = below(random, Math.min(length, EDGE_BYTES));
  return pick(random, [nearStart, Math.max(0, length - 1 - nearStart), below(random, length)]);
}

function splice(input: Buffer, start: number, length: number, insert: Uint8Array): Buffer {
  return Buffer.concat([input.subarray(0, start), insert, input.subarray(start + length)]);
}

function runIn(input: Buffer, random: Random): Buffer {
  const start = below(random, input.length);
  return input.subarray(start, start + 1 + below(random, LONGEST_RUN));
}

const truncate: Mutation = (input, random) => input.subarray(0, placeIn(input, random));

const deleteRun: Mutation = (input, random) => {
  return splice(input, below(random, input.length), 1 + below(random, LONGEST_RUN), Buffer.of());
};

const flipBit: Mutation = (input, random) => {
  const place = placeIn(input, random);
  return splice(input, place, 1, Buffer.of(input[place] ^ (1 << below(random, 8))));
};

/** Overwrites an aligned field with an extreme, with the file's size, or with nearly itself. */
const setField: Mutation = (input, random) => {
  const width = pick(random, [1, 2, 4, 4]);
  const place = Math.floor(placeIn(input, random) / width) * width;
  if (place + width > input.length) return input;
  const nudged = input.readUIntLE(place, width) + pick(random, [-8, -1, 1, 8]);
  const field = Buffer.alloc(4);
  field.writeUInt32LE(pick(random, [...EDGE_VALUES, input.length, nudged, nudged]) >>> 0);
  return splice(input, place, width, field.subarray(0, width));
};

const overwriteRun: Mutation = (input, random) => {
  const run = runIn(input, random);
  return splice(input, placeIn(input, random), run.length, run);
};

const insertWord: Mutation = (input, random, words) => {
  const word = pick(random, words.length > 0 && random() < 0.5 ? words : PUNCTUATION);
  return splice(input, below(random, input.length), below(random, 2), Buffer.from(word));
};

const repeatRun: Mutation = (input, random) => {
  const run = runIn(input, random).subarray(0, pick(random, [1, 2, LONGEST_RUN]));
  const copies = random() < 0.1 ? MANY_COPIES : 2;
  return splice(input, below(random, input.length), 0, Buffer.alloc(run.length * copies, run));
};

const replaceNumber: Mutation = (input, random) => {
  const numbers = [...input.toString('latin1').matchAll(/0x[\da-f]+|\d+/g)];
  if (numbers.length === 0) return input;
  const { index, 0: text } = pick(random, numbers);
  return splice(input, index, text.length, Buffer.from(pick(random, EDGE_NUMBERS)));
};

/** Drops a line, or puts a copy of another in front of it or in its place. */
const moveLine: Mutation = (input, random) => {
  const lines = input.toString('latin1').split('\n');
  const inserted = random() < 0.7 ? [pick(random, lines)] : [];
  lines.splice(below(random, lines.length), below(random, 2), ...inserted);
  return Buffer.from(lines.join('\n'), 'latin1');
};

/** Most binary changes keep the length, or every offset after them would be wrong at once. */
const MUTATIONS = {
  binary: [setField, setField, setField, setField, flipBit, flipBit, overwriteRun, truncate],
  text: [insertWord, insertWord, replaceNumber, moveLine, moveLine, repeatRun, deleteRun, truncate],
};

export type InputForm = keyof typeof MUTATIONS;

export function mutate(
  sample: Uint8Array,
  form: InputForm,
  random: Random,
  words: readonly string[] = [],
): Buffer {
  let input = asBuffer(sample);
  for (let changes = 1 + below(random, MOST_CHANGES); changes > 0 && input.length > 0; changes--) {
    input = pick(random, MUTATIONS[form])(input, random, words);
  }
  return input;
}
