/**
 * Choices: groups of bits that select words. Two bits belong together when flipping both does not do
 * the sum of flipping each. Every value of each group is then tried, and its words are given their
 * place among the words of the other groups.
 */
import type { Choice, WordPart } from '../../../src/encoding/form.js';
import { bit, withValue } from './bits.js';
import type { Answer } from './answer.js';
import { sameWords, type Centre } from './survey.js';

export type Ask = (words: readonly bigint[]) => Promise<Answer[]>;
export type Groups = readonly (readonly number[])[];
type Words = readonly (readonly string[])[];

export const MOST_CHOICE_BITS = 12;

/** Joins every group that has any of these bits, and the bits themselves, unless too many result. */
export function joined(groups: Groups, bits: readonly number[]): Groups | undefined {
  const touched = groups.filter((group) => group.some((position) => bits.includes(position)));
  const union = [...new Set([...touched.flat(), ...bits])].sort((left, right) => left - right);
  if (union.length > MOST_CHOICE_BITS) return undefined;
  return [...groups.filter((group) => !touched.includes(group)), union].sort(
    (left, right) => left[0] - right[0],
  );
}

function bagOf(...texts: Words[]): string {
  const tagged = texts.flatMap((words) =>
    words.flatMap((list, slot) => list.map((word) => slot + word)),
  );
  return tagged.sort().join(' ');
}

function interact(neither: Words, first?: Words, second?: Words, both?: Words): boolean {
  if (!first || !second) return both !== undefined;
  return !both || bagOf(first, second) !== bagOf(neither, both);
}

function pairsOf<Item>(items: readonly Item[]): [Item, Item][] {
  return items.flatMap((first, place) =>
    items.slice(place + 1).map((second): [Item, Item] => [first, second]),
  );
}

export async function groupBits(
  centre: Centre,
  bits: readonly number[],
  ask: Ask,
): Promise<Groups> {
  const pairs = pairsOf(bits);
  const masks = [...bits.map(bit), ...pairs.map(([first, second]) => bit(first) | bit(second))];
  const answers = await ask(masks.map((mask) => centre.word ^ mask));
  const wordsByMask = new Map(masks.map((mask, index) => [mask, centre.wordsIn(answers[index])]));
  const neither = centre.slots.map(({ words }) => words);
  const links = pairs.filter((pair) => {
    const [first, second] = pair.map(bit);
    return interact(
      neither,
      ...[first, second, first | second].map((mask) => wordsByMask.get(mask)),
    );
  });
  return groupsOf(bits, links);
}

/** A bit that ties too many others together is a mode. It is left out, and so becomes fixed. */
function groupsOf(bits: readonly number[], links: readonly (readonly number[])[]): Groups {
  let groups: Groups = bits.map((position) => [position]);
  for (const link of links) {
    const fewer = joined(groups, link);
    if (fewer) {
      groups = fewer;
      continue;
    }
    const degree = (position: number): number =>
      links.filter((each) => each.includes(position)).length;
    const tangled = groups
      .filter((group) => link.some((position) => group.includes(position)))
      .flat();
    const [mode] = tangled.sort((left, right) => degree(right) - degree(left));
    return groupsOf(
      bits.filter((position) => position !== mode),
      links.filter((each) => !each.includes(mode)),
    );
  }
  return groups;
}

/** A group with all its legal values tried. */
interface Trial {
  readonly bits: readonly number[];
  readonly texts: ReadonlyMap<number, Words>;
}

/** The stretch of one slot's words, at the centre, that a group replaces. */
interface Stretch {
  readonly trial: Trial;
  readonly slot: number;
  readonly start: number;
  readonly end: number;
  readonly words: ReadonlyMap<number, readonly string[]>;
}

async function tryGroup(centre: Centre, bits: readonly number[], ask: Ask): Promise<Trial> {
  const values = Array.from({ length: 2 ** bits.length }, (_, value) => value);
  const answers = await ask(values.map((value) => withValue(centre.word, bits, value)));
  const texts = new Map<number, Words>();
  answers.forEach((answer, value) => {
    const words = answer.isLegal ? centre.wordsIn(answer) : undefined;
    if (words) texts.set(value, words);
  });
  return { bits, texts };
}

function stretchOf(trial: Trial, slot: number, atCentre: readonly string[]): Stretch | undefined {
  const lists = [...trial.texts.values()].map((words) => words[slot]);
  if (lists.every((list) => sameWords(list, atCentre))) return undefined;
  const shortest = Math.min(...lists.map((list) => list.length));
  let start = 0;
  while (start < shortest && lists.every((list) => list[start] === atCentre[start])) start++;
  let tail = 0;
  while (
    start + tail < shortest &&
    lists.every((list) => list.at(-1 - tail) === atCentre.at(-1 - tail))
  )
    tail++;
  const entries = [...trial.texts].map(([value, words]) => {
    return [value, words[slot].slice(start, words[slot].length - tail)] as const;
  });
  return { trial, slot, start, end: atCentre.length - tail, words: new Map(entries) };
}

/** Of two groups that print nothing at the centre, in the same place, which prints first? */
async function comesFirst(
  centre: Centre,
  first: Stretch,
  second: Stretch,
  ask: Ask,
): Promise<boolean> {
  const [[firstValue, firstWords], [secondValue]] = [first, second].map(({ words }) => {
    return [...words].filter(([, list]) => list.length > 0)[0];
  });
  const word = withValue(
    withValue(centre.word, first.trial.bits, firstValue),
    second.trial.bits,
    secondValue,
  );
  const [answer] = await ask([word]);
  return centre.wordsIn(answer)?.[first.slot][first.start] === firstWords[0];
}

async function inPrintedOrder(
  centre: Centre,
  stretches: readonly Stretch[],
  ask: Ask,
): Promise<Stretch[]> {
  const ties = pairsOf(stretches).filter(([first, second]) => {
    return first.slot === second.slot && first.start === second.end && second.start === first.end;
  });
  const outcomes = await Promise.all(
    ties.map(([first, second]) => comesFirst(centre, first, second, ask)),
  );
  const losers = ties.map(([first, second], index) => (outcomes[index] ? second : first));
  const losses = (stretch: Stretch): number => losers.filter((loser) => loser === stretch).length;
  return stretches.toSorted((left, right) => {
    return (
      left.slot - right.slot ||
      left.start - right.start ||
      left.end - right.end ||
      losses(left) - losses(right)
    );
  });
}

export interface Wording {
  readonly groups: Groups;
  readonly choices: readonly Choice[];
  /** For each slot. */
  readonly parts: readonly (readonly WordPart[])[];
}

function assemble(
  centre: Centre,
  trials: readonly Trial[],
  stretches: readonly Stretch[],
): Omit<Wording, 'groups'> {
  const parts: WordPart[][] = centre.slots.map(({ words }) => [...words]);
  const placed = new Map<Stretch, WordPart>();
  const choices = trials.map((trial) => {
    const own = stretches.filter((stretch) => stretch.trial === trial);
    const columnsOf = (value: number): (readonly string[])[] =>
      own.map(({ words }) => words.get(value) ?? []);
    const options = new Map([...trial.texts.keys()].map((value) => [value, columnsOf(value)]));
    const choice = { bits: trial.bits, options };
    own.forEach((stretch, column) => placed.set(stretch, { choice, column }));
    return choice;
  });
  for (const stretch of stretches.toReversed()) {
    const part = placed.get(stretch);
    if (part) parts[stretch.slot].splice(stretch.start, stretch.end - stretch.start, part);
  }
  return { choices, parts };
}

/** Groups whose words interleave are joined. If they are too large for that, one becomes fixed. */
export async function learnWording(centre: Centre, groups: Groups, ask: Ask): Promise<Wording> {
  const tried = await Promise.all(groups.map((bits) => tryGroup(centre, bits, ask)));
  const trials = tried.filter(({ texts }) => texts.size > 1);
  const stretches = trials.flatMap((trial) => {
    return centre.slots.flatMap(({ words }, slot) => stretchOf(trial, slot, words) ?? []);
  });
  const overlap = pairsOf(stretches).find(([first, second]) => {
    return first.slot === second.slot && first.start < second.end && second.start < first.end;
  });
  if (!overlap)
    return { groups, ...assemble(centre, trials, await inPrintedOrder(centre, stretches, ask)) };
  const [smaller, larger] = overlap
    .map(({ trial }) => trial.bits)
    .sort((left, right) => left.length - right.length);
  const fewer =
    joined(groups, [...smaller, ...larger]) ?? groups.filter((group) => group !== smaller);
  return learnWording(centre, fewer, ask);
}
