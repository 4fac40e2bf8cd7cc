/**
 * How wide each register operand of a form is, from nvdisasm's life ranges. Each operand gets its own
 * stretch of registers, so the marks tell them apart. Modifiers are varied two at a time, and those
 * that change an operand's width are then varied together.
 */
import { isInstance, type Choice, type Form, type Width } from '../../../src/encoding/form.js';
import {
  bitCountOf,
  readNumber,
  writeNumber,
  type NumberField,
} from '../../../src/encoding/number-field.js';
import {
  FIRST_OPERAND_SLOT,
  INTEGER_SHAPE,
  registerFilesOf,
  REUSE_WORD,
} from '../../../src/encoding/slots.js';
import {
  bitsOf,
  gatherBits,
  impose,
  scatterBits,
  wordOf,
  writeRun,
  type Word,
} from '../../../src/encoding/word.js';
import { seededRandom } from '../../../src/support/random.js';
import { positionsOf, span, withValue } from './bits.js';
import type { Marks } from './life-ranges.js';
import type { WordMap } from './word-map.js';

/** A warpgroup's accumulators take up to 128 registers. */
export const WARPGROUP = /GMMA$/;
/** So does what moves to or from tensor memory at once. */
const TENSOR_MEMORY_MOVES = /^(LD|ST)TM$/;
const WIDE_ACCESSES = /^(LDG|STG|LDCU)$/;
/** These pack a varying list of arguments and results into their register operands. */
const TEXTURES = /^(TEX|TLD|TXD|TXQ|TMML|SU)/;
/** Of those, the ones that share their arguments out between two operands. */
export const SAMPLERS = /^(TEX|TLD|TXD)/;
/** The room between the registers of two operands, and before the first. */
const STRIDE = 8;
const DOUBLE_PRODUCT_STRIDE = 16;
const WARPGROUP_STRIDE = 128;
const PLAIN_NUMBER = 16;
/** On Kepler this makes a jump of any instruction. */
const JOIN_WORD = 'S';
/** Words that never change a width. */
const NEUTRAL_WORDS = ['-', '~', '|', REUSE_WORD];
/** Texture instructions take their channel mask as a small integer. */
const LARGEST_MASK_BITS = 4;
const MOST_JOINT_BITS = 14;
const RANDOM_BACKGROUNDS = 80;

/** One register operand of a probe, and the registers from `index` up to `limit` that it may cover. */
export interface Station {
  readonly slot: number;
  readonly place: number;
  readonly file: string;
  readonly index: number;
  readonly limit: number;
}

/** Bits that may change widths, with the values to try. */
interface Knob {
  readonly bits: readonly number[];
  readonly values: readonly number[];
}

export interface Study {
  readonly form: Form;
  readonly base: bigint;
  readonly stations: readonly Station[];
  readonly knobs: readonly Knob[];
}

export type Direction = 'reads' | 'writes';
export type MarksByWord = Pick<WordMap<Marks | undefined>, 'get'>;

function isNeutral({ options }: Choice): boolean {
  const words = [...options.values()].flat(2);
  return words.every((word) => NEUTRAL_WORDS.includes(word) || /^SR/.test(word));
}

function knobsOf(form: Form): Knob[] {
  const masks = TEXTURES.test(form.opcode)
    ? form.slots.filter(({ shape, numbers }) => {
        return shape === INTEGER_SHAPE && bitCountOf(numbers[0]) <= LARGEST_MASK_BITS;
      })
    : [];
  const choices = form.choices.filter((choice) => !isNeutral(choice));
  return [
    ...choices.map(({ bits, options }) => ({
      bits,
      values: [...options].flatMap(([value, columns]) =>
        columns.flat().includes(JOIN_WORD) ? [] : [value],
      ),
    })),
    ...masks.map(({ numbers: [field] }) => {
      return { bits: positionsOf(field), values: span(0, 2 ** bitCountOf(field)) };
    }),
  ];
}

function strideOf(form: Form, file: string, isFirst: boolean): number {
  if (file.endsWith('P') || file.endsWith('B')) return 1;
  if (form.opcode === 'DMMA') return DOUBLE_PRODUCT_STRIDE;
  const isLarge =
    isFirst && [WARPGROUP, TENSOR_MEMORY_MOVES].some((kind) => kind.test(form.opcode));
  return file === 'R' && isLarge ? WARPGROUP_STRIDE : STRIDE;
}

/** An always-true guard, a full channel mask, and elsewhere a small number that is not zero. */
function writePlainNumber(field: NumberField, word: Word, isGuard: boolean): void {
  const isFull = isGuard || bitCountOf(field) <= LARGEST_MASK_BITS;
  field.segments.forEach((segment, order) => {
    const plain = order === 0 ? PLAIN_NUMBER : 0;
    writeRun(word, segment, isFull ? -1 : plain);
  });
}

/** Two operands with the same bits are one register, or the two halves of a compare-and-swap. */
function sharing(first: Station, second: Omit<Station, 'limit'>): Station[] {
  const half = second.index - first.index;
  if (half <= 0) return [first, { ...second, limit: first.limit }];
  return [
    { ...first, limit: second.index },
    { ...second, limit: second.index + half },
  ];
}

export function studyOf(form: Form): Study {
  const word = form.template.slice();
  for (const { bits, options } of form.choices) scatterBits(word, bits, [...options.keys()][0]);
  const next = new Map<string, number>();
  const byBits = new Map<string, Station[]>();
  form.slots.forEach(({ shape, numbers, omittedWhen }, slot) => {
    // A 256-bit access has a mask of words, which is full by default.
    const isWordMask = shape === INTEGER_SHAPE && omittedWhen && WIDE_ACCESSES.test(form.opcode);
    if (isWordMask) return impose(word, omittedWhen);
    numbers.forEach((field, place) => {
      const file = slot < FIRST_OPERAND_SLOT ? undefined : registerFilesOf(shape)[place];
      if (!file) return writePlainNumber(field, word, slot < FIRST_OPERAND_SLOT);
      const key = positionsOf(field).join() || `fixed ${slot} ${place}`;
      const [sharer] = byBits.get(key) ?? [];
      const start = next.get(file) ?? (file.endsWith('R') ? STRIDE : 0);
      if (!sharer) writeNumber(field, word, start);
      const station = { slot, place, file, index: readNumber(field, word) };
      const limit = start + strideOf(form, file, start === STRIDE);
      byBits.set(key, sharer ? sharing(sharer, station) : [{ ...station, limit }]);
      if (!sharer) next.set(file, limit);
    });
  });
  const stations = [...byBits.values()].flat();
  return { form, base: bitsOf(word), stations, knobs: knobsOf(form) };
}

function countAt(
  { file, index, limit }: Station,
  direction: Direction,
  marks: Marks | undefined,
): number | undefined {
  if (!marks) return undefined;
  let count = 0;
  while (index + count < limit && marks[direction].has(`${file}${index + count}`)) count++;
  return count;
}

export function variants({ form, base }: Study, knobs: readonly Knob[]): bigint[] {
  let words = [base];
  for (const { bits, values } of knobs) {
    words = words.flatMap((word) => values.map((value) => withValue(word, bits, value)));
  }
  return words.filter((word) => isInstance(form, wordOf(word)));
}

/** The same words each time, since they are asked for once to probe and once to read the answers. */
function randomSettings({ base, knobs }: Study): bigint[] {
  const random = seededRandom(1);
  return span(0, RANDOM_BACKGROUNDS).map(() => {
    return knobs.reduce((word, { bits, values }) => {
      return withValue(word, bits, values[Math.floor(random() * values.length)]);
    }, base);
  });
}

/**
 * Settings of the other knobs, under which to vary this one. A width may turn on a shape and a type
 * together, and a texture's on four modifiers.
 */
function backgrounds(study: Study, knob: Knob): Study[] {
  const others = study.knobs.filter((each) => each !== knob);
  const bases = [study.base, ...others.flatMap((other) => variants(study, [other]))];
  if (SAMPLERS.test(study.form.opcode)) bases.push(...randomSettings(study));
  return bases.map((base) => ({ ...study, base }));
}

/** Every operand asks for the same runs, for its reads and again for its writes. */
const knownRuns = new WeakMap<Knob, bigint[][]>();

/** Runs of words that differ in this knob alone. */
export function soloVariants(study: Study, knob: Knob): bigint[][] {
  let runs = knownRuns.get(knob);
  runs ??= backgrounds(study, knob).map((each) => variants(each, [knob]));
  knownRuns.set(knob, runs);
  return runs;
}

export function knobsThatMatter(
  study: Study,
  station: Station,
  direction: Direction,
  marks: MarksByWord,
): Knob[] {
  const chosen: Knob[] = [];
  for (const knob of study.knobs) {
    const matters = soloVariants(study, knob).some((words) => {
      return (
        new Set(words.flatMap((word) => countAt(station, direction, marks.get(word)) ?? [])).size >
        1
      );
    });
    const bitCount = [...chosen, knob].flatMap(({ bits }) => bits).length;
    if (matters && bitCount <= MOST_JOINT_BITS) chosen.push(knob);
  }
  return chosen;
}

/** Drops the bits on which the counts do not depend. */
export function simplestWidth(
  bits: readonly number[],
  counts: readonly (number | undefined)[],
): Width {
  for (let place = bits.length - 1; place >= 0; place--) {
    const [low, high] = [0, 1].map((side) =>
      counts.filter((_, value) => ((value >>> place) & 1) === side),
    );
    if (low.every((count, value) => (count ?? high[value]) === (high[value] ?? count))) {
      return simplestWidth(
        bits.toSpliced(place, 1),
        low.map((count, value) => count ?? high[value]),
      );
    }
  }
  const widest = Math.max(0, ...counts.flatMap((count) => count ?? []));
  return bits.length === 0 ? widest : { bits, counts: counts.map((count) => count ?? widest) };
}

export function widthOf(
  study: Study,
  station: Station,
  direction: Direction,
  marks: MarksByWord,
): Width {
  const knobs = knobsThatMatter(study, station, direction, marks);
  const bits = knobs.flatMap((knob) => knob.bits);
  const counts = new Array<number | undefined>(2 ** bits.length).fill(undefined);
  for (const word of variants(study, knobs)) {
    counts[gatherBits(wordOf(word), bits)] = countAt(station, direction, marks.get(word));
  }
  return simplestWidth(bits, counts);
}
