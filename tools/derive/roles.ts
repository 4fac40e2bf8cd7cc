/**
 * Operand roles and widths, from nvdisasm's life ranges. Each register operand of a form gets its own
 * stretch of registers, so the marks tell them apart. Modifiers are varied two at a time, and those that
 * change an operand's width are then varied together.
 */
import { familyOf } from '../../src/isa/arch.js';
import {
  isInstance,
  type Choice,
  type Form,
  type Role,
  type SlotPattern,
  type Width,
} from '../../src/isa/form.js';
import type { InstructionSet } from '../../src/isa/instruction-set.js';
import {
  bitCountOf,
  readNumber,
  writeNumber,
  type NumberField,
} from '../../src/isa/number-field.js';
import {
  FIRST_OPERAND_SLOT,
  INTEGER_SHAPE,
  MNEMONIC_SLOT,
  registerFilesOf,
  REUSE_WORD,
} from '../../src/isa/slots.js';
import {
  bitsOf,
  gatherBits,
  scatterBits,
  wordOf,
  writeRun,
  type Word,
} from '../../src/isa/word.js';
import { seededRandom } from '../../src/support/random.js';
import { positionsOf, span, withValue } from './bits.js';
import { lifeRangeMarks, type Marks } from './life-ranges.js';

/** Life ranges follow these, so they cannot be probed in a row. They write no register. */
const JUMPS =
  /^(BRA|BRX|BRXU|JMP|JMX|JMXU|CAL|JCAL|CALL|RET|PRET|EXIT|PEXIT|SSY|SYNC|PBK|BRK|PCNT|CONT|PLONGJMP|LONGJMP|KIL|KILL|BPT|RTT|BSSY|BSYNC|BREAK|WARPSYNC|ENDCOLLECTIVE)$/;
/** From Volta on, a jump through a register takes a 64-bit address. */
const WIDE_JUMPS = /^(BRX|BRXU|JMX|JMXU|CALL|RET)$/;
/** A warpgroup's accumulators take up to 128 registers. */
const WARPGROUP = /GMMA$/;
/** Their operands do not fit in the usual registers of a probe. */
const LARGE_PRODUCTS = /[GD]MMA$/;
/** These pack a varying list of arguments and results into their register operands. */
const TEXTURES = /^(TEX|TLD|TXD|TXQ|TMML|SU)/;
/** Of those, the ones that share their arguments out between two operands. */
const SAMPLERS = /^(TEX|TLD|TXD)/;
/** The room between the registers of two operands, and before the first. */
const STRIDE = 8;
const DOUBLE_PRODUCT_STRIDE = 16;
const WARPGROUP_STRIDE = 128;
const PLAIN_NUMBER = 16;
/** How many general registers the stations of one probe can reach. */
const USUAL_REGISTERS = 56;
const LARGE_REGISTERS = 176;
/** On Kepler this makes a jump of any instruction. */
const JOIN_WORD = 'S';
/** Words that never change a width. */
const NEUTRAL_WORDS = ['-', '~', '|', REUSE_WORD];
/** Texture instructions take their channel mask as a small integer. */
const LARGEST_MASK_BITS = 4;
const MOST_JOINT_BITS = 14;
const RANDOM_BACKGROUNDS = 80;

/** One register operand of a probe, and the registers from `index` up to `limit` that it may cover. */
interface Station {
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

interface Study {
  readonly form: Form;
  readonly base: bigint;
  readonly stations: readonly Station[];
  readonly knobs: readonly Knob[];
}

type Direction = 'reads' | 'writes';
type MarksByWord = ReadonlyMap<bigint, Marks | undefined>;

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
  return file === 'R' && WARPGROUP.test(form.opcode) && isFirst ? WARPGROUP_STRIDE : STRIDE;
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

function studyOf(form: Form): Study {
  const word = form.template.slice();
  for (const { bits, options } of form.choices) scatterBits(word, bits, [...options.keys()][0]);
  const next = new Map<string, number>();
  const byBits = new Map<string, Station[]>();
  form.slots.forEach(({ shape, numbers }, slot) => {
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

function variants({ form, base }: Study, knobs: readonly Knob[]): bigint[] {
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

/** Runs of words that differ in this knob alone. */
function soloVariants(study: Study, knob: Knob): bigint[][] {
  return backgrounds(study, knob).map((each) => variants(each, [knob]));
}

function knobsThatMatter(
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
function simplestWidth(bits: readonly number[], counts: readonly (number | undefined)[]): Width {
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

function widthOf(study: Study, station: Station, direction: Direction, marks: MarksByWord): Width {
  const knobs = knobsThatMatter(study, station, direction, marks);
  const bits = knobs.flatMap((knob) => knob.bits);
  const counts = new Array<number | undefined>(2 ** bits.length).fill(undefined);
  for (const word of variants(study, knobs)) {
    counts[gatherBits(wordOf(word), bits)] = countAt(station, direction, marks.get(word));
  }
  return simplestWidth(bits, counts);
}

/** Life ranges take the `R2` of `[R2.U32+UR4]` for a pair, as if it were `R2.64`. */
function narrowBaseWidth({ words }: SlotPattern): Width | undefined {
  for (const part of words) {
    if (typeof part === 'string') {
      if (part === 'R:U32') return 1;
      continue;
    }
    const { bits, options } = part.choice;
    const says = (value: number, word: string): boolean =>
      !!options.get(value)?.[part.column].includes(word);
    const values = span(0, 2 ** bits.length);
    if (!values.some((value) => says(value, 'R:U32'))) continue;
    return simplestWidth(
      bits,
      values.map((value) => (options.has(value) ? (says(value, 'R:64') ? 2 : 1) : undefined)),
    );
  }
  return undefined;
}

/** Life ranges take a bulk copy's source for a pair, even where the second modifier puts it in shared memory. */
function bulkSourceWidth({ words: [, space] }: SlotPattern): Width {
  const widthIn = (name?: string): number => (name === 'S' ? 1 : 2);
  if (typeof space === 'string') return widthIn(space);
  const { bits, options } = space.choice;
  const names = span(0, 2 ** bits.length).map((value) => options.get(value)?.[space.column][0]);
  return simplestWidth(bits, names.map(widthIn));
}

/** For what life ranges do not show: jumps, convergence barriers and descriptors. */
function roleByRule(
  { opcode, slots }: Form,
  { slot, place, file }: Station,
  isVolta: boolean,
): Role | undefined {
  if (file === 'B') {
    const isDestination = slot === FIRST_OPERAND_SLOT && (opcode === 'BSSY' || opcode === 'BMOV');
    return isDestination ? { reads: 0, writes: 1 } : { reads: 1, writes: 0 };
  }
  if (file === 'SB') return { reads: 0, writes: 0 };
  if (place === 0 && /^(desc|cx)\[/.test(slots[slot].shape)) return { reads: 2, writes: 0 };
  const baseWidth = file === 'R' ? narrowBaseWidth(slots[slot]) : undefined;
  if (baseWidth !== undefined) return { reads: baseWidth, writes: 0 };
  if (opcode === 'UBLKCP' && slot === FIRST_OPERAND_SLOT + 1) {
    return { reads: bulkSourceWidth(slots[MNEMONIC_SLOT]), writes: 0 };
  }
  // Life ranges have an access write the predicate that only enables it.
  const enables = file.endsWith('P') && /LD|SUSTGA/.test(opcode) && slot === slots.length - 1;
  if (enables) return { reads: 1, writes: 0 };
  if (!JUMPS.test(opcode)) return undefined;
  const isAddress = isVolta && file.endsWith('R') && WIDE_JUMPS.test(opcode);
  return { reads: isAddress ? 2 : 1, writes: 0 };
}

/** Life ranges overlook a few operands. To take one for used is the safe mistake. */
function orByPosition({ slot }: Station, role: Role): Role {
  if (role.reads !== 0 || role.writes !== 0) return role;
  return slot === FIRST_OPERAND_SLOT ? { reads: 1, writes: 1 } : { reads: 1, writes: 0 };
}

/**
 * A probe has no room for a warpgroup's addend, which follows the descriptor and is as wide as the
 * result. It runs over the one register after it, which holds a sparse factor's pattern.
 */
function warpgroupRole(study: Study, station: Station, marks: MarksByWord): Role | undefined {
  const { opcode, slots } = study.form;
  if (!WARPGROUP.test(opcode) || station.file !== 'R') return undefined;
  const addend = slots.findIndex(({ shape }) => shape.startsWith('gdesc')) + 1;
  if (station.slot < addend) return undefined;
  const reads = station.slot === addend ? widthOf(study, study.stations[0], 'writes', marks) : 1;
  return { reads, writes: 0 };
}

function withRoles(study: Study, marks: MarksByWord, isVolta: boolean): Form {
  const { form, stations } = study;
  const slots = form.slots.map((pattern, slot) => {
    const roles = pattern.numbers.map((_, place): Role => {
      const station = stations.find((each) => each.slot === slot && each.place === place);
      if (!station) return { reads: 0, writes: 0 };
      const measure = (direction: Direction): Width => widthOf(study, station, direction, marks);
      const role = roleByRule(form, station, isVolta) ?? warpgroupRole(study, station, marks);
      return role ?? orByPosition(station, { reads: measure('reads'), writes: measure('writes') });
    });
    return { ...pattern, roles };
  });
  return { ...form, slots };
}

function probe(
  set: InstructionSet,
  studies: readonly Study[],
  wordsOf: (study: Study) => bigint[],
  marks: Map<bigint, Marks | undefined>,
): void {
  for (const isLarge of [false, true]) {
    const chosen = studies.filter(({ form }) => LARGE_PRODUCTS.test(form.opcode) === isLarge);
    const runs = chosen.map((study) =>
      [...new Set(wordsOf(study))].filter((word) => !marks.has(word)),
    );
    const words = runs.flat();
    const generalCount = isLarge ? LARGE_REGISTERS : USUAL_REGISTERS;
    lifeRangeMarks(set, runs, generalCount).forEach((each, index) => marks.set(words[index], each));
  }
}

export function learnRoles(set: InstructionSet, forms: readonly Form[]): Form[] {
  const studies = forms.map(studyOf);
  const probed = studies.filter(
    ({ form, stations }) => stations.length > 0 && !JUMPS.test(form.opcode),
  );
  const marks = new Map<bigint, Marks | undefined>();
  probe(
    set,
    probed,
    (study) => [
      ...variants(study, []),
      ...study.knobs.flatMap((knob) => soloVariants(study, knob).flat()),
    ],
    marks,
  );
  probe(
    set,
    probed,
    (study) =>
      study.stations.flatMap((station) => {
        return (['reads', 'writes'] as const).flatMap((direction) =>
          variants(study, knobsThatMatter(study, station, direction, marks)),
        );
      }),
    marks,
  );
  const isVolta = familyOf(set.arch) === 'volta';
  return studies.map((study) => withRoles(study, marks, isVolta));
}
