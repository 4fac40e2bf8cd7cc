/**
 * The first half of encoding: which forms fit an operation's shapes and words, and with which values
 * of their choices. It does not depend on the numbers, so it is done once for each spelling.
 */
import type { Choice, Form, SlotPattern, WordPart } from './form.js';
import {
  DESCRIPTOR_PREFIX,
  FLOAT_SHAPE,
  INTEGER_SHAPE,
  MNEMONIC_SLOT,
  type Slot,
} from './slots.js';
import { impose, scatterBits, type Word } from './word.js';

export interface Plan {
  readonly form: Form;
  /** For each of the form's slots, the index of the given slot that fills it; -1 if it is omitted. */
  readonly sources: readonly number[];
  /** Everything but the numbers. */
  readonly word: Word;
}

const NUMBER_SHAPES = [INTEGER_SHAPE, FLOAT_SHAPE];

function shapeFits(pattern: SlotPattern, { shape }: Slot): boolean {
  if (pattern.shape === shape) return true;
  if (pattern.traits.includes('hiddenDescriptor'))
    return pattern.shape === DESCRIPTOR_PREFIX + shape;
  return NUMBER_SHAPES.includes(pattern.shape) && NUMBER_SHAPES.includes(shape);
}

/** Every way to fill a form's slots in order, leaving out only those that have a default. */
export function* alignments(
  patterns: readonly SlotPattern[],
  slots: readonly Slot[],
  sources: readonly number[] = [],
  next: number = 0,
): Generator<readonly number[]> {
  const pattern = patterns[sources.length];
  if (pattern === undefined) {
    if (next === slots.length) yield sources;
    return;
  }
  if (next < slots.length && shapeFits(pattern, slots[next])) {
    yield* alignments(patterns, slots, [...sources, next], next + 1);
  }
  if (pattern.omittedWhen) yield* alignments(patterns, slots, [...sources, -1], next);
}

/** One slot's words, still to be matched against one slot's parts. */
interface Line {
  readonly parts: readonly WordPart[];
  readonly words: readonly string[];
}

/** Takes `wanted` off the words, or gives nothing if they are not there. */
type Taker = (words: readonly string[], wanted: readonly string[]) => readonly string[] | undefined;

const takeInOrder: Taker = (words, wanted) => {
  return wanted.every((word, place) => words[place] === word)
    ? words.slice(wanted.length)
    : undefined;
};

const takeInAnyOrder: Taker = (words, wanted) => {
  const rest = [...words];
  for (const word of wanted) {
    if (!rest.includes(word)) return undefined;
    rest.splice(rest.indexOf(word), 1);
  }
  return rest;
};

type Picks = ReadonlyMap<Choice, number>;

/** Every assignment of the choices that spells these lines, the preferred one first. */
function* spellings(lines: readonly Line[], take: Taker, picks: Picks): Generator<Picks> {
  if (lines.length === 0) {
    yield picks;
    return;
  }
  const [{ parts, words }, ...laterLines] = lines;
  if (parts.length === 0) {
    if (words.length === 0) yield* spellings(laterLines, take, picks);
    return;
  }
  const [part, ...laterParts] = parts;
  const goOn = (rest: readonly string[], picked: Picks): Generator<Picks> => {
    return spellings([{ parts: laterParts, words: rest }, ...laterLines], take, picked);
  };
  if (typeof part === 'string') {
    const rest = take(words, [part]);
    if (rest) yield* goOn(rest, picks);
    return;
  }
  const earlier = picks.get(part.choice);
  for (const [value, columns] of part.choice.options) {
    const rest = (earlier ?? value) === value ? take(words, columns[part.column]) : undefined;
    if (rest) yield* goOn(rest, new Map(picks).set(part.choice, value));
  }
}

function wordFor(form: Form, sources: readonly number[], picks: Picks): Word {
  const word = form.template.slice();
  for (const choice of form.choices) {
    const [preferred] = choice.options.keys();
    scatterBits(word, choice.bits, picks.get(choice) ?? preferred);
  }
  form.slots.forEach(({ omittedWhen }, position) => {
    if (omittedWhen && sources[position] < 0) impose(word, omittedWhen);
  });
  return word;
}

function linesOf(form: Form, slots: readonly Slot[], sources: readonly number[]): Line[] {
  return form.slots.flatMap(({ words: parts }, position) => {
    return sources[position] < 0 ? [] : [{ parts, words: slots[sources[position]].words }];
  });
}

/** Whether the words of just these given slots can be spelt, whatever the other slots say. */
export function canSpell(
  form: Form,
  slots: readonly Slot[],
  sources: readonly number[],
  chosen: (source: number) => boolean,
): boolean {
  const kept = sources.map((source) => (source >= 0 && chosen(source) ? source : -1));
  return !spellings(linesOf(form, slots, kept), takeInOrder, new Map()).next().done;
}

/** Modifiers out of order are taken only where every reading of them says the same. */
function pickInAnyOrder(lines: readonly Line[]): Picks | undefined {
  const all = [...spellings(lines, takeInAnyOrder, new Map())];
  const meaning = (picks: Picks): string => {
    return JSON.stringify([...picks].map(([choice, value]) => choice.options.get(value)));
  };
  return new Set(all.map(meaning)).size === 1 ? all[0] : undefined;
}

function pickInOrder(lines: readonly Line[]): Picks | undefined {
  const [first] = spellings(lines, takeInOrder, new Map());
  return first;
}

function plansBy(
  forms: readonly Form[],
  slots: readonly Slot[],
  pick: (lines: readonly Line[]) => Picks | undefined,
): Plan[] {
  const plans: Plan[] = [];
  for (const form of forms) {
    for (const sources of alignments(form.slots, slots)) {
      const picks = pick(linesOf(form, slots, sources));
      if (picks) plans.push({ form, sources, word: wordFor(form, sources, picks) });
    }
  }
  return plans;
}

/** The ways to encode these slots, best first. The numbers decide which of them works. */
export function plansFor(forms: readonly Form[], slots: readonly Slot[]): Plan[] {
  let plans = plansBy(forms, slots, pickInOrder);
  if (plans.length === 0 && slots[MNEMONIC_SLOT].words.length > 1) {
    plans = plansBy(forms, slots, pickInAnyOrder);
  }
  const conversions = ({ form, sources }: Plan): number => {
    return form.slots.filter(({ shape }, position) => {
      const given = slots[sources[position]]?.shape;
      return NUMBER_SHAPES.includes(given) && given !== shape;
    }).length;
  };
  return plans.sort((left, right) => conversions(left) - conversions(right));
}
