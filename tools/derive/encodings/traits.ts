/** nvdisasm's habits of print for each operand of a form, read off its answers. */
import { isOmitted } from '../../../src/encoding/decode.js';
import { isInstance, type Choice, type Form, type SlotTrait } from '../../../src/encoding/form.js';
import { listOperand } from '../../../src/encoding/form-text.js';
import type { Operand } from '../../../src/target/operation.js';
import {
  FIRST_OPERAND_SLOT,
  GUARD_SLOT,
  isImpliedBase,
  registerFilesOf,
} from '../../../src/encoding/slots.js';
import { gatherBits, wordOf } from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { seededRandom } from '../../../src/support/random.js';
import type { Answer } from './answer.js';
import { maskOf, positionsOf } from './bits.js';
import { withChoices } from './habits.js';
import { randomInstances } from './instances.js';
import type { Oracle } from './oracle.js';

const INSTANCES = 80;

const STYLES: readonly SlotTrait[][] = [
  [],
  ['spaced'],
  ['barsEnclose'],
  ['barsInside'],
  ['spaced', 'barsInside'],
  ['reuseLast'],
  ['barsEnclose', 'reuseLast'],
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
  if (!shape.endsWith(']')) return [];
  const withBase = sightings.flatMap(({ operand }) =>
    'base' in operand && operand.base && isImpliedBase(operand.base) ? [operand] : [],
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

function withTraits(form: Form, answers: readonly Answer[]): Form {
  const isUniform = answers.some(({ text }) => text && /^@!?UP/.test(text));
  const slots = form.slots.map((pattern, slot) => {
    if (slot === GUARD_SLOT && isUniform) return { ...pattern, traits: ['uniform' as const] };
    if (slot < FIRST_OPERAND_SLOT) return pattern;
    const kept = pattern.traits.filter((trait) => trait === 'hiddenDescriptor');
    return {
      ...pattern,
      traits: [...operandTraits(pattern.shape, sightingsOf(form, slot, answers)), ...kept],
    };
  });
  return { ...form, slots };
}

function keeping(form: Form, choice: Choice, values: ReadonlySet<number>): Form {
  const options = new Map([...choice.options].filter(([value]) => values.has(value)));
  return withChoices(form, (each) => (each === choice ? { ...choice, options } : each));
}

/** A conversion has the space in `c[0x0] [0x8]` for some types only. It then becomes two forms. */
function splitBySpacing(form: Form, answers: readonly Answer[]): Form[] {
  const sides = [...groupBy(answers, ({ text }) => text?.includes('] [')).values()];
  if (sides.length !== 2) return [form];
  for (const choice of form.choices) {
    const [first, second] = sides.map(
      (side) => new Set(side.map(({ word }) => gatherBits(wordOf(word), choice.bits))),
    );
    if (
      first.size + second.size !== choice.options.size ||
      [...first].some((value) => second.has(value))
    )
      continue;
    return [keeping(form, choice, first), keeping(form, choice, second)];
  }
  return [form];
}

/** The word with RZ as each base, at an offset of zero and at its own. */
function withZeroBases({ slots }: Form, word: bigint): bigint[] {
  return slots
    .filter(({ shape }) => shape.endsWith(']'))
    .flatMap(({ shape, numbers }) => {
      const base = numbers[registerFilesOf(shape).indexOf('R')];
      const fromZero = base ? word | maskOf(positionsOf(base)) : word;
      return [fromZero, fromZero & ~maskOf(positionsOf(numbers[numbers.length - 1]))];
    });
}

/** The forms that each form becomes. */
export function learnTraits(oracle: Oracle, forms: readonly Form[]): Promise<Form[][]> {
  const learn = async (form: Form): Promise<Form[]> => {
    const instances = randomInstances(form, seededRandom(1), INSTANCES);
    const words = [
      ...instances,
      ...instances.slice(0, 2).flatMap((word) => withZeroBases(form, word)),
    ];
    const answers = await oracle.ask(words);
    return splitBySpacing(form, answers).map((part) => withTraits(part, answers));
  };
  return Promise.all(forms.map(learn));
}
