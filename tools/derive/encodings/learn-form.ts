/**
 * Learns one form: a draft from single flips, then random instances against nvdisasm until none is
 * wrong. A fault among choices joins them into one; a fault at a number's value excludes that value,
 * which leaves it to be learnt as a form of its own. So does pinning a bit that changes too much.
 */
import { floatToBits } from '../../../src/encoding/float-bits.js';
import type { Form, SlotPattern } from '../../../src/encoding/form.js';
import { bitCountOf, withNarrowUniforms, writeNumber } from '../../../src/encoding/number-field.js';
import { FIRST_OPERAND_SLOT, registerFilesOf } from '../../../src/encoding/slots.js';
import { bitsOf, wordOf, type BitPattern } from '../../../src/encoding/word.js';
import { seededRandom } from '../../../src/support/random.js';
import type { Answer } from './answer.js';
import { bit, graft, maskOf, patternOf, positionsOf } from './bits.js';
import { groupBits, joined, learnWording, type Groups } from './choices.js';
import { findBlame, refutes, type Blame } from './counterexample.js';
import { learnDefaults } from './defaults.js';
import { randomInstance, randomInstances } from './instances.js';
import { learnNumber, type LearntNumber } from './numbers.js';
import { probedBits, type Oracle } from './oracle.js';
import type { Footing } from './recentre.js';
import { centreOn, type Centre } from './survey.js';
import { WordMap } from './word-map.js';

const MOST_DRAFTS = 14;
const INSTANCES_PER_DRAFT = 120;
const INSTANCES_PER_OPTION = 6;
const FAULTS_PER_DRAFT = 6;
/** From how many random instances the fixed bits are flipped, in search of other forms. */
const LOOKOUTS = 2;

export interface LearntForm {
  readonly form: Form;
  /** An ordinary word of the form. */
  readonly base: bigint;
  /** Answers that another chip must repeat to share this form. Some lead to other forms. */
  readonly evidence: readonly { word: bigint; text: string | undefined }[];
}

/** A modifier that changes how a number reads shows only if the number is not zero or small. */
function livelierWord(centre: Centre, numbers: readonly (readonly LearntNumber[])[]): bigint {
  const word = wordOf(centre.word);
  let signs = 0n;
  numbers.forEach((learnt, slot) => {
    const { field, format } = learnt.at(-1) ?? {};
    const isRegister = registerFilesOf(centre.slots[slot].shape).at(-1) !== undefined;
    if (!field || slot < FIRST_OPERAND_SLOT || isRegister || format === 'relative') return;
    const count = bitCountOf(field);
    if (format && count > 0) writeNumber(field, word, floatToBits(format, { value: -1.5 }) ?? 0);
    else if (count >= 16 && count <= 32) signs |= bit(positionsOf(field)[count - 1]);
  });
  return bitsOf(word) | signs;
}

class Learner {
  private readonly answers = new WordMap<Answer>();
  private readonly evidence = new Set<Answer>();
  private readonly random = seededRandom(1);
  private groups: Groups = [];
  private readonly modeBits: number[] = [];
  private readonly exclusions: BitPattern[] = [];

  constructor(
    private readonly oracle: Oracle,
    private readonly footing: Footing,
    private readonly centre: Centre,
    private readonly numbers: readonly (readonly LearntNumber[])[],
  ) {
    for (const answer of footing.survey.answers) this.evidence.add(answer);
  }

  async learn(sample: bigint): Promise<{ form: Form; evidence: Answer[] } | undefined> {
    this.groups = await groupBits(this.centre, this.footing.survey.choiceBits, this.ask);
    for (let count = 0; count < MOST_DRAFTS; count++) {
      const form = await this.draft(sample);
      const trials = await this.ask(this.instancesOf(form));
      const faults = trials.filter((answer) => refutes(answer, form));
      if (faults.length === 0) return this.finish(form, trials);
      const blames = faults.slice(0, FAULTS_PER_DRAFT).map(({ word }) => {
        return findBlame(form, this.centre.word, this.unseenBits(), word, this.ask);
      });
      const before = this.groups;
      await this.correct(await Promise.all(blames));
      if (this.groups === before && this.exclusions.length === form.exclusions.length) break;
    }
    return undefined;
  }

  private readonly ask = async (words: readonly bigint[]): Promise<Answer[]> => {
    const unasked = words.filter((word) => !this.answers.has(word));
    for (const answer of await this.oracle.ask(unasked)) this.answers.set(answer.word, answer);
    return words.flatMap((word) => this.answers.get(word) ?? []);
  };

  private readonly askForEvidence = async (words: readonly bigint[]): Promise<Answer[]> => {
    const answers = await this.ask(words);
    for (const answer of answers) this.evidence.add(answer);
    return answers;
  };

  private unseenBits(): number[] {
    const placed = [...this.groups.flat(), ...this.modeBits];
    return this.footing.survey.unseenBits.filter((position) => !placed.includes(position));
  }

  private async draft(sample: bigint): Promise<Form> {
    const { centre } = this;
    const wording = await learnWording(centre, this.groups, this.askForEvidence);
    this.groups = wording.groups;
    const slots = centre.slots.map(({ shape }, slot): SlotPattern => {
      const numbers = withNarrowUniforms(
        shape,
        this.numbers[slot].map(({ field }) => field),
      );
      const roles = numbers.map(() => ({ reads: 0, writes: 0 }));
      const format = this.numbers[slot][0]?.format;
      return { shape, numbers, words: wording.parts[slot], format, traits: [], roles };
    });
    const free = maskOf([
      ...this.unseenBits(),
      ...wording.choices.flatMap(({ bits }) => bits),
      ...slots.flatMap(({ numbers }) => numbers.flatMap(positionsOf)),
    ]);
    const fixed = patternOf(maskOf(probedBits(this.oracle.arch)) & ~free, centre.word);
    const { opcode } = centre.reading.operation;
    const exclusions = [...this.exclusions];
    const form = {
      opcode,
      fixed,
      template: fixed.value,
      slots,
      choices: wording.choices,
      exclusions,
    };
    return learnDefaults(form, centre.word, sample, this.askForEvidence);
  }

  private instancesOf(form: Form): bigint[] {
    const unseen = this.unseenBits();
    const mostOptions = Math.max(...form.choices.map(({ options }) => options.size));
    const count = Math.max(INSTANCES_PER_DRAFT, INSTANCES_PER_OPTION * mostOptions);
    return randomInstances(form, this.random, count).map((word) => {
      const density = this.random();
      return word | maskOf(unseen.filter(() => this.random() < density));
    });
  }

  private async correct(blames: readonly Blame[]): Promise<void> {
    const answers = await this.askForEvidence(blames.map(({ word }) => word));
    const before = this.groups;
    const modes: number[] = [];
    blames.forEach((blame, index) => {
      const { choiceBits, numberBits, switches } = blame;
      const isOneGroup = before.some((group) =>
        choiceBits.every((position) => group.includes(position)),
      );
      if (numberBits || isOneGroup || switches.length === 0) return this.exclude(blame);
      const changesOperands = answers[index].isLegal && !this.centre.wordsIn(answers[index]);
      const fewer = changesOperands ? undefined : joined(this.groups, choiceBits);
      if (fewer) this.groups = fewer;
      else modes.push(...switches);
    });
    if (modes.length > 0) this.pin(modes);
  }

  /** Fixes the bit that is most to blame. Its other value is left to another form. */
  private pin(blamed: readonly number[]): void {
    const { choiceBits } = this.footing.survey;
    const weight = (position: number): number => {
      const count = blamed.filter((each) => each === position).length;
      return choiceBits.includes(position) ? count + blamed.length : count;
    };
    const [mode] = blamed.toSorted((left, right) => weight(right) - weight(left));
    this.modeBits.push(mode);
    const groups = this.groups.map((group) => group.filter((position) => position !== mode));
    this.groups = groups.filter((group) => group.length > 0);
  }

  private exclude({ word, choiceBits, numberBits }: Blame): void {
    const mask = maskOf([...choiceBits, ...(numberBits ?? [])]);
    const isNew = this.exclusions.every((known) => {
      const knownMask = bitsOf(known.mask);
      return (knownMask & ~mask) !== 0n || (word & knownMask) !== bitsOf(known.value);
    });
    if (isNew && ((word ^ this.centre.word) & mask) !== 0n)
      this.exclusions.push(patternOf(mask, word));
  }

  private async finish(
    form: Form,
    trials: readonly Answer[],
  ): Promise<{ form: Form; evidence: Answer[] }> {
    const { departures, unseenBits } = this.footing.survey;
    const lookouts = Array.from(
      { length: LOOKOUTS },
      () => randomInstance(form, this.random) ?? [],
    ).flat();
    const neighbours = lookouts.flatMap((word) => {
      const filled = graft(word, maskOf(unseenBits), this.centre.word);
      return [...departures.keys()].map((position) => filled ^ bit(position));
    });
    await this.askForEvidence(neighbours);
    const evidence = [...this.evidence, ...trials.slice(0, INSTANCES_PER_DRAFT / 4)];
    return { form: form, evidence };
  }
}

/** Also gives the answers met on the way, among which are the samples of further forms. */
export async function learnForm(
  oracle: Oracle,
  footing: Footing,
  sample: bigint,
): Promise<[LearntForm, Answer[]] | undefined> {
  const { survey, pinned } = footing;
  const numbers: LearntNumber[][] = survey.centre.slots.map(() => []);
  for (const number of survey.numbers) {
    const learnt = learnNumber(survey.centre, number, pinned);
    if (!learnt) return undefined;
    numbers[number.slot].push(learnt);
  }
  const word = livelierWord(survey.centre, numbers);
  const livelier = word === survey.centre.word ? undefined : await centreOn(oracle, word);
  const isUsable =
    livelier?.answer.isLegal &&
    livelier.reading.shape === survey.centre.reading.shape &&
    livelier.slots.every((slot) => !slot.numbers.some(Number.isNaN));
  const centre = isUsable ? livelier : survey.centre;
  const result = await new Learner(oracle, footing, centre, numbers).learn(sample);
  if (!result) return undefined;
  const evidence = result.evidence.map((answer) => ({ word: answer.word, text: answer.text }));
  return [{ form: result.form, base: centre.word, evidence }, result.evidence];
}
