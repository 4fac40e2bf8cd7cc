/**
 * Learns the rule of each form of one chip.
 *
 * A few settings are tried on many words of a form, to find modifiers that change its rule. Then one
 * word of each kind is given every stall, every value of each scoreboard field, and every value of
 * the reuse flags in each band of stalls. `sample.ts` tests that no other mix matters.
 */
import type { Arch } from '../../../src/target/arch.js';
import {
  STALL_COUNT,
  type ControlRule,
  type FlagRule,
} from '../../../src/encoding/control-rules.js';
import { SCOREBOARD_COUNT, stallControl, type Control } from '../../../src/target/control.js';
import { isInstance, type Form } from '../../../src/encoding/form.js';
import { instructionSetOf } from '../../../src/encoding/instruction-set.js';
import { REUSE_SLOTS, wordLayoutOf } from '../../../src/encoding/word-layout.js';
import {
  emptyWord,
  gatherBits,
  scatterBits,
  wordOf,
  type BitPattern,
  type Word,
} from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { seededRandom } from '../../../src/support/random.js';
import { span } from '../encodings/bits.js';
import { randomInstances } from '../encodings/instances.js';
import { judge, withSetting, type Setting } from './judge.js';

/** The words of a form that share a rule: all of them, or those that match `when`. */
interface Kind {
  readonly form: Form;
  readonly when?: BitPattern;
  readonly word: Word;
}

export interface LearntRule extends Omit<Kind, 'word'> {
  readonly rule: ControlRule;
}

const FEW_WORDS = 12;
const MANY_WORDS = 400;
const PLAIN = stallControl(1);

function stallAt(place: number): Control {
  return { ...stallControl(place % STALL_COUNT), yield: place < STALL_COUNT };
}

function unflagged(control: Control): Setting {
  return { control, flags: 0 };
}

const SCOREBOARDS = span(0, SCOREBOARD_COUNT);
const WRITES = SCOREBOARDS.map((writeScoreboard) => unflagged({ ...PLAIN, writeScoreboard }));
const READS = SCOREBOARDS.map((readScoreboard) => unflagged({ ...PLAIN, readScoreboard }));
const WAITS = SCOREBOARDS.map((place) => unflagged({ ...PLAIN, waitMask: 1 << place }));
const STALLS = span(0, 2 * STALL_COUNT).map((place) => unflagged(stallAt(place)));

/** Places of stalls that allow the same flags: Y0, Y1 to Y15, 0, 1 to 11, and 12 to 15. */
const BANDS = [span(0, 1), span(1, 15), span(16, 1), span(17, 11), span(28, 4)];
const FLAG_VALUES = span(1, 2 ** REUSE_SLOTS - 1);
const FLAGGED = BANDS.map(([place]) => {
  return FLAG_VALUES.map((flags): Setting => ({ control: stallAt(place), flags }));
});

const TELLING = [
  unflagged(PLAIN),
  WRITES[0],
  READS[0],
  WAITS[0],
  { control: PLAIN, flags: 8 },
  { control: { ...PLAIN, yield: true }, flags: 3 },
];

function bitsAt(places: readonly number[]): number {
  return places.reduce((bits, place) => bits | (1 << place), 0);
}

interface Tried {
  readonly word: Word;
  readonly verdicts: string;
}

function tryWords(arch: Arch, forms: readonly Form[], least: number): Tried[][] {
  const random = seededRandom(least);
  const set = instructionSetOf(arch);
  const words = forms.map((form) => {
    const plain = randomInstances(form, random, least).map((bits) => {
      return withSetting(arch, wordOf(bits), unflagged(PLAIN));
    });
    return plain.filter((word) => set.formOf(word) === form);
  });
  const groups = words.flat().map((word) => TELLING.map((each) => withSetting(arch, word, each)));
  const verdicts = judge(arch, groups).values();
  return words.map((own) => {
    const tried = own.map((word) => ({ word, verdicts: String(verdicts.next().value) }));
    return tried.filter((each) => each.verdicts.includes('true'));
  });
}

function agree(tried: readonly Tried[]): boolean {
  return tried.every(({ verdicts }) => verdicts === tried[0].verdicts);
}

function patternOf(bits: readonly number[], word: Word): BitPattern {
  const pattern = { mask: emptyWord(), value: emptyWord() };
  scatterBits(pattern.mask, bits, -1);
  scatterBits(pattern.value, bits, gatherBits(word, bits));
  return pattern;
}

/** Finds the one or two choices that decide the verdicts, and of those the bits that do. */
function splitForm(form: Form, tried: readonly Tried[]): Kind[] {
  const partsBy = (bits: readonly number[]): Tried[][] => {
    return [...groupBy(tried, ({ word }) => gatherBits(word, bits)).values()];
  };
  const decides = (bits: readonly number[]): boolean => partsBy(bits).every(agree);
  const singles = form.choices.map(({ bits }) => bits);
  const pairs = singles.flatMap((first) => singles.map((second) => [...first, ...second]));
  const found = [...singles, ...pairs].find(decides);
  if (found === undefined) {
    throw new Error(`no two modifiers tell which control codes ${form.opcode} takes`);
  }
  const deciding = found.reduce((bits, bit) => {
    const fewer = bits.filter((other) => other !== bit);
    return decides(fewer) ? fewer : bits;
  }, found);
  return partsBy(deciding).map(([{ word }]) => ({ form, word, when: patternOf(deciding, word) }));
}

function kindsOf(arch: Arch): Kind[] {
  const forms = instructionSetOf(arch).entries.map((entry) => entry.form());
  const first = tryWords(arch, forms, FEW_WORDS);
  const doubtful = forms.filter((_, index) => first[index].length === 0 || !agree(first[index]));
  const second = tryWords(arch, doubtful, MANY_WORDS);
  return forms.flatMap((form, index): Kind[] => {
    const tried = second[doubtful.indexOf(form)] ?? first[index];
    // Earlier forms of the table claim all of its words.
    if (tried.length === 0) return [];
    return agree(tried) ? [{ form, word: tried[0].word }] : splitForm(form, tried);
  });
}

function flagRules(arch: Arch, { form, word }: Kind, legal: ReadonlySet<Setting>): FlagRule[] {
  const listed = FLAG_VALUES.filter((flags) => {
    return isInstance(form, withSetting(arch, word, { control: PLAIN, flags }));
  });
  const taken = FLAGGED.map((settings) => {
    return bitsAt(settings.filter((each) => legal.has(each)).map(({ flags }) => flags));
  });
  const dependsOnStall = new Set(taken).size > 1;
  const bands = taken.map((values, band) => {
    // The encoding table was learnt with a plain stall, so it speaks for that band alone.
    const mayBeListed = dependsOnStall && BANDS[band].includes(STALL_COUNT + PLAIN.stall);
    const isListed = mayBeListed && values === bitsAt(listed);
    return { values: isListed ? ('form' as const) : values, places: BANDS[band] };
  });
  return [...groupBy(bands, ({ values }) => values)]
    .filter(([values]) => values !== 0)
    .map(([values, own]) => ({ values, stalls: bitsAt(own.flatMap(({ places }) => places)) }));
}

function ruleOf(arch: Arch, kind: Kind, legal: ReadonlySet<Setting>): ControlRule {
  const allowsField = (settings: readonly Setting[]): boolean => {
    const count = settings.filter((each) => legal.has(each)).length;
    if (count === 0 || count === settings.length) return count > 0;
    throw new Error(`${kind.form.opcode} on ${arch} takes some scoreboards and not others`);
  };
  return {
    writeScoreboard: allowsField(WRITES),
    readScoreboard: allowsField(READS),
    wait: allowsField(WAITS),
    stalls: bitsAt(STALLS.flatMap((each, place) => (legal.has(each) ? [place] : []))),
    flagged: flagRules(arch, kind, legal),
  };
}

/** Kepler's control byte has no fields, and needs no rule as long as every value is taken. */
function requireAnyByte(arch: Arch): void {
  const random = seededRandom(1);
  const groups = instructionSetOf(arch).entries.map((entry) => {
    const [bits] = randomInstances(entry.form(), random, 1);
    return span(0, 256).map((keplerByte) => {
      return withSetting(arch, wordOf(bits), unflagged({ ...PLAIN, keplerByte }));
    });
  });
  if (judge(arch, groups).flat().includes(false)) {
    throw new Error(`nvdisasm rejects some control bytes on ${arch}`);
  }
}

export function learnRules(arch: Arch): LearntRule[] {
  if (wordLayoutOf(arch).reuseStart === undefined) {
    requireAnyByte(arch);
    return [];
  }
  const settings = [...WRITES, ...READS, ...WAITS, ...STALLS, ...FLAGGED.flat()];
  const kinds = kindsOf(arch);
  const groups = kinds.map(({ word }) => settings.map((each) => withSetting(arch, word, each)));
  return judge(arch, groups).map((verdicts, index) => {
    const { form, when } = kinds[index];
    const legal = new Set(settings.filter((_, place) => verdicts[place]));
    return { form, when, rule: ruleOf(arch, kinds[index], legal) };
  });
}
