/**
 * A sample is a poor place to learn from: default operands are missing from its text, RZ may print
 * in its own way, and a NaN hides its bits. So we first walk to an ordinary word of the same form.
 * A step into a form that is already known is not taken; the bits it would change are pinned, and the
 * form that is learnt is the special case.
 */
import { ZERO_INDEX } from '../../../src/target/operation.js';
import {
  FLOAT_SHAPE,
  GUARD_SLOT,
  MNEMONIC_SLOT,
  registerFilesOf,
} from '../../../src/encoding/slots.js';
import { shapeOf, type Answer } from './answer.js';
import { bit, maskOf } from './bits.js';
import { probedBits, type Oracle } from './oracle.js';
import { sameWords, surveyWord, type Centre, type NumberSurvey, type Survey } from './survey.js';

const MOST_STEPS = 10;
/** Above this a flip of a low bit is lost in rounding. */
const HUGE = 2 ** 40;

export interface Footing {
  readonly survey: Survey;
  readonly pinned: bigint;
}

type IsKnown = (word: bigint) => boolean;

function revealsOperand(centre: Centre, { reading, isLegal }: Answer): boolean {
  if (!reading || !isLegal || reading.slots.length !== centre.slots.length + 1) return false;
  if (!sameWords(reading.slots[MNEMONIC_SLOT].words, centre.slots[MNEMONIC_SLOT].words))
    return false;
  return reading.slots.some(
    (_, slot) => shapeOf(reading.slots.toSpliced(slot, 1)) === centre.reading.shape,
  );
}

/** The bits to flip, if any, so that the number and all its neighbours are ordinary. */
function stepToOrdinary(centre: Centre, { slot, place, value, flips }: NumberSurvey): bigint {
  if (slot === GUARD_SLOT) return 0n;
  const { shape } = centre.slots[slot];
  const clearAll = centre.word & maskOf(flips.map(({ position }) => position));
  const values = [value, ...flips.map((flip) => flip.value)];
  if (shape === FLOAT_SHAPE) return values.every(Number.isFinite) ? 0n : clearAll;
  if (Math.abs(value) > HUGE) return clearAll;

  const ascending = flips.toSorted((left, right) => left.value - right.value);
  const drops = ascending.filter((flip) => flip.value < value);
  const rises = ascending.filter((flip) => flip.value > value);
  const firstTwo = (chosen: typeof flips): bigint =>
    maskOf(chosen.slice(0, 2).map(({ position }) => position));
  const file = registerFilesOf(shape)[place];
  if (file === 'B' || file === 'SB') return 0n;
  if (file) {
    const missing = value ^ (file === 'UR' ? centre.answer.urz : ZERO_INDEX[file]);
    return (missing & (missing - 1)) === 0 ? firstTwo(drops) : 0n;
  }
  if (flips.length < 3) return 0n;
  if (value >= 0 && (value & (value - 1)) === 0) return firstTwo(rises);
  return value > 0 && rises.length === 0 ? firstTwo(drops) : 0n;
}

function nextWord(
  survey: Survey,
  pinned: bigint,
  isKnown: IsKnown,
): { word: bigint; pinned: bigint } {
  const { centre, departures, numbers } = survey;
  const revealing = [...departures.values()].filter((answer) => revealsOperand(centre, answer));
  const richer = revealing.find((answer) => !isKnown(answer.word));
  let word = richer?.word ?? centre.word;
  let stepped = word ^ centre.word;
  for (const number of numbers) {
    const field = maskOf(number.flips.map(({ position }) => position));
    const step = (field & (pinned | stepped)) === 0n ? stepToOrdinary(centre, number) : 0n;
    if (step === 0n) continue;
    if (isKnown(centre.word ^ step)) pinned |= field;
    else word ^= step;
    stepped |= field;
  }
  return { word, pinned };
}

export async function findFooting(
  oracle: Oracle,
  sample: bigint,
  isKnown: IsKnown,
): Promise<Footing | undefined> {
  let survey = await surveyWord(oracle, sample);
  let pinned = 0n;
  const visited = new Set([sample]);
  while (survey && visited.size < MOST_STEPS) {
    const next = nextWord(survey, pinned, isKnown);
    pinned = next.pinned;
    if (visited.has(next.word)) break;
    visited.add(next.word);
    const further = await surveyWord(oracle, next.word);
    if (!further?.centre.answer.isLegal) break;
    survey = further;
  }
  return survey && { survey, pinned };
}

/** Flips bits for as long as that leaves fewer illegal values in the text. */
export async function repair(oracle: Oracle, flawed: Answer): Promise<Answer> {
  let best = flawed;
  while (best.flaws > 0) {
    const { word, flaws, reading } = best;
    const answers = await oracle.ask(
      probedBits(oracle.arch).map((position) => word ^ bit(position)),
    );
    const better = answers.find((answer) => {
      return answer.flaws < flaws && answer.reading?.operation.opcode === reading?.operation.opcode;
    });
    if (!better) break;
    best = better;
  }
  return best;
}
