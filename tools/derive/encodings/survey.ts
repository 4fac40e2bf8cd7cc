/** Flips each bit of a word, and sorts the bits by what changes in nvdisasm's text. */
import { ZERO_INDEX } from '../../../src/target/operation.js';
import { INTEGER_SHAPE, type Slot } from '../../../src/encoding/slots.js';
import { wordLayoutOf } from '../../../src/encoding/word-layout.js';
import type { Answer, Reading } from './answer.js';
import { bit } from './bits.js';
import { opcodeBits, probedBits, type Oracle } from './oracle.js';

export interface NumberFlip {
  readonly position: number;
  readonly value: number;
  readonly answer: Answer;
}

/** One number of one slot, and the flips that change it. */
export interface NumberSurvey {
  readonly slot: number;
  readonly place: number;
  readonly value: number;
  readonly flips: NumberFlip[];
}

/** A word that is being explored, against which the answers for its variants are read. */
export class Centre {
  readonly word: bigint;
  readonly reading: Reading;
  /** The slot whose number moves with the instruction's address, or -1. */
  readonly relativeSlot: number;
  readonly slots: readonly Slot[];

  /** `echo` is the answer for the same instruction at another address. */
  constructor(
    readonly answer: Answer,
    echo: Answer,
  ) {
    if (!answer.reading) throw new Error(`cannot read \`${answer.text}\``);
    this.word = answer.word;
    this.reading = answer.reading;
    this.relativeSlot = this.reading.slots.findIndex(({ shape, numbers }, slot) => {
      const echoed = echo.reading?.slots[slot]?.numbers[0];
      return shape === INTEGER_SHAPE && echoed !== undefined && echoed !== numbers[0];
    });
    this.slots = this.slotsIn(answer) ?? [];
  }

  /** The answer's slots if it has this shape, with a jump's target turned back into a distance. */
  slotsIn({ reading, nextAddress }: Answer): readonly Slot[] | undefined {
    if (reading?.shape !== this.reading.shape) return undefined;
    if (this.relativeSlot < 0) return reading.slots;
    const slot = reading.slots[this.relativeSlot];
    return reading.slots.with(this.relativeSlot, {
      ...slot,
      numbers: [slot.numbers[0] - nextAddress],
    });
  }

  /** The answer's words, slot by slot, if nothing but words sets it apart from this one. */
  wordsIn(answer: Answer): (readonly string[])[] | undefined {
    const slots = this.slotsIn(answer);
    const isAlike = slots?.every(({ numbers }, slot) => {
      return numbers.every((value, place) => Object.is(value, this.slots[slot].numbers[place]));
    });
    return isAlike ? slots?.map(({ words }) => words) : undefined;
  }
}

export interface Survey {
  readonly centre: Centre;
  readonly answers: readonly Answer[];
  readonly numbers: readonly NumberSurvey[];
  /** Bits that change words, or make a field illegal. */
  readonly choiceBits: number[];
  /** Bits that change nothing. */
  readonly unseenBits: number[];
  /** The answers for bits that lead to another form, or to none, by position. */
  readonly departures: Map<number, Answer>;
}

export function sameWords(left: readonly string[], right: readonly string[]): boolean {
  return left.length === right.length && left.every((word, place) => word === right[place]);
}

/** A control bit, which the oracle overwrites: it gets the same instruction a second address. */
function echoOf(oracle: Oracle, word: bigint): bigint {
  return word | bit(wordLayoutOf(oracle.arch).control.start);
}

export async function centreOn(oracle: Oracle, word: bigint): Promise<Centre | undefined> {
  const [answer, echo] = await oracle.ask([word, echoOf(oracle, word)]);
  return answer.reading && new Centre(answer, echo);
}

/** Whether a register jumps to RZ by more than one bit: that is a mode, not a bit of its number. */
function turnsToZero({ slot, place, value }: NumberSurvey, slots: readonly Slot[]): boolean {
  const change = value ^ ZERO_INDEX.R;
  const isZero = slots[slot].shape === 'R' && slots[slot].numbers[place] === ZERO_INDEX.R;
  return isZero && (change & (change - 1)) !== 0;
}

function record(survey: Survey, position: number, answer: Answer): void {
  const { centre } = survey;
  const slots = centre.slotsIn(answer);
  if (!slots) {
    if (answer.refusal === 'value') survey.choiceBits.push(position);
    else survey.departures.set(position, answer);
    return;
  }
  const keepsWords = slots.every(({ words }, slot) => sameWords(words, centre.slots[slot].words));
  const changed = survey.numbers.filter(({ slot, place, value }) => {
    return !Object.is(slots[slot].numbers[place], value);
  });
  if (changed.length === 0) (keepsWords ? survey.unseenBits : survey.choiceBits).push(position);
  else if (!keepsWords || changed.some((number) => turnsToZero(number, slots)))
    survey.departures.set(position, answer);
  else {
    for (const { slot, place, flips } of changed) {
      flips.push({ position, value: slots[slot].numbers[place], answer });
    }
  }
}

export async function surveyWord(oracle: Oracle, word: bigint): Promise<Survey | undefined> {
  const positions = probedBits(oracle.arch);
  const flipped = positions.map((position) => word ^ bit(position));
  const [answer, echo, ...answers] = await oracle.ask([word, echoOf(oracle, word), ...flipped]);
  if (!answer.reading) return undefined;
  const centre = new Centre(answer, echo);
  const numbers = centre.slots.flatMap((each, slot) => {
    return each.numbers.map((value, place) => ({ slot, place, value, flips: [] }));
  });
  const survey: Survey = {
    centre,
    answers,
    numbers,
    choiceBits: [],
    unseenBits: [],
    departures: new Map(),
  };
  positions.forEach((position, index) => {
    if (opcodeBits(oracle.arch).includes(position)) survey.departures.set(position, answers[index]);
    else record(survey, position, answers[index]);
  });
  return survey;
}
