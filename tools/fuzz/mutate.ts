/** Small random changes of the kinds that break parsers. */
import { asBuffer } from '../../src/host/files.js';

type Random = () => number;
type Mutation = (input: Buffer, random: Random, words: readonly string[]) => Buffer;

/** Mostly one, since each change is another chance to be refused early. */
const CHANGE_COUNTS = [1, 1, 1, 2, 2, 3, 4];
const LONGEST_RUN = 64;
/** Enough repetition to show up quadratic time or deep recursion. One is under any limit on a line. */
const FLOOD_BYTES = [60_000, 400_000];
/** A flood takes as long as hundreds of other cases. */
const FLOOD_CHANCE = 0.02;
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
  const nearEnd = Math.max(0, length - 1 - nearStart);
  const anywhere = below(random, length);
  return pick(random, [nearStart, nearEnd, anywhere, anywhere]);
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

function copiesOf(run: Buffer, random: Random): Buffer {
  const isFlood = random() < FLOOD_CHANCE;
  const copies = isFlood ? Math.ceil(pick(random, FLOOD_BYTES) / run.length) : 2;
  return Buffer.alloc(run.length * copies, run);
}

const repeatRun: Mutation = (input, random) => {
  const start = below(random, input.length);
  const run = input.subarray(start, start + pick(random, [1, 2, 3, LONGEST_RUN]));
  return splice(input, start, 0, copiesOf(run, random));
};

function matchesIn(input: Buffer, pattern: RegExp): RegExpExecArray[] {
  return [...input.toString('latin1').matchAll(pattern)];
}

const repeatLine: Mutation = (input, random) => {
  const lines = matchesIn(input, /^.+\n/gm);
  if (lines.length === 0) return input;
  const { index, 0: line } = pick(random, lines);
  return splice(input, index, 0, copiesOf(Buffer.from(line, 'latin1'), random));
};

const replaceNumber: Mutation = (input, random) => {
  const numbers = matchesIn(input, /0x[\da-f]+|\d+/g);
  if (numbers.length === 0) return input;
  const { index, 0: text } = pick(random, numbers);
  return splice(input, index, text.length, Buffer.from(pick(random, EDGE_NUMBERS)));
};

/** Puts another word of the file in a word's place, which often leaves the syntax good. */
const replaceWord: Mutation = (input, random) => {
  const words = matchesIn(input, /\w+/g);
  if (words.length === 0) return input;
  const { index, 0: word } = pick(random, words);
  return splice(input, index, word.length, Buffer.from(pick(random, words)[0]));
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
  text: [
    insertWord,
    insertWord,
    replaceNumber,
    replaceWord,
    moveLine,
    moveLine,
    repeatRun,
    repeatLine,
    deleteRun,
    truncate,
  ],
};

export type InputForm = keyof typeof MUTATIONS;

export function mutate(
  sample: Uint8Array,
  form: InputForm,
  random: Random,
  words: readonly string[] = [],
): Buffer {
  let input = asBuffer(sample);
  for (let changes = pick(random, CHANGE_COUNTS); changes > 0 && input.length > 0; changes--) {
    input = pick(random, MUTATIONS[form])(input, random, words);
  }
  return input;
}
