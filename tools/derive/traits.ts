/** nvdisasm's habits of print for each operand of a form, read off its answers. */
import { isOmitted } from '../../src/isa/decode.js';
import { isInstance, type Form, type SlotTrait } from '../../src/isa/form.js';
import { listOperand } from '../../src/isa/listing.js';
import type { Operand } from '../../src/isa/operation.js';
import { FIRST_OPERAND_SLOT, GUARD_SLOT } from '../../src/isa/slots.js';
import { wordOf } from '../../src/isa/word.js';
import type { Answer } from './answer.js';

const STYLES: readonly SlotTrait[][] = [
  [],
  ['spaced'],
  ['barsEnclose'],
  ['barsInside'],
  ['spaced', 'barsInside'],
];

interface Sighting {
  readonly operand: Operand;
  readonly text: string;
}

function sightingsOf(form: Form, slot: number, answers: readonly Answer[]): Sighting[] {
  return answers.flatMap(({ word: bits, reading, text = '' }) => {
    const word = wordOf(bits);
    if (!reading || !isInstance(form, word) || isOmitted(form.slots[slot], word)) return [];
    const earlier = form.slots
      .slice(FIRST_OPERAND_SLOT, slot)
      .filter((each) => !isOmitted(each, word));
    return [{ operand: reading.operation.operands[earlier.length], text }];
  });
}

function zeroBaseTraits(shape: string, sightings: readonly Sighting[]): SlotTrait[] {
  if (!shape.endsWith(']') || shape.includes('[R+')) return [];
  const withBase = sightings.flatMap(({ operand }) =>
    'base' in operand && operand.base ? [operand] : [],
  );
  if (withBase.length === 0) return [];
  return withBase.some(({ offset, uniform }) => offset !== 0 || uniform)
    ? ['zeroAlways']
    : ['zeroAlone'];
}

function operandTraits(shape: string, sightings: readonly Sighting[]): SlotTrait[] {
  const style = STYLES.find((traits) => {
    return sightings.every(({ operand, text }) =>
      `${text} `.includes(listOperand(operand, traits)),
    );
  });
  return [...(style ?? []), ...zeroBaseTraits(shape, sightings)];
}

export function withTraits(form: Form, answers: readonly Answer[]): Form {
  const isUniform = answers.some(({ text }) => text && /^@!?UP/.test(text));
  const slots = form.slots.map((pattern, slot) => {
    if (slot === GUARD_SLOT && isUniform) return { ...pattern, traits: ['uniform' as const] };
    if (slot < FIRST_OPERAND_SLOT) return pattern;
    return { ...pattern, traits: operandTraits(pattern.shape, sightingsOf(form, slot, answers)) };
  });
  return { ...form, slots };
}
