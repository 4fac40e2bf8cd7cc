/**
 * On Blackwell, life ranges give one register to the operands that a texture instruction can do
 * without, however many they hold. Compiled code shows the true counts, which follow from the modifiers.
 */
import { wordsIn, type Form, type Role, type Width } from '../../../src/encoding/form.js';
import { INTEGER_SHAPE, MNEMONIC_SLOT } from '../../../src/encoding/slots.js';
import { gatherBits, scatterBits, type Word } from '../../../src/encoding/word.js';
import { positionsOf, span } from './bits.js';
import { SAMPLERS, simplestWidth, type Station } from './width-study.js';

/** The registers that each modifier adds to the second source, and to its uniform counterpart. */
const ARGUMENTS: Record<string, Record<string, number>> = {
  R: { LB: 1, LL: 1, AOFFI: 1, PTP: 2, DC: 1, MS: 1 },
  UR: { ULB: 1, ULL: 1, ULC: 1, UAOFFI: 1, UPTP: 2, UAI: 1, UMS: 1 },
};
/** This shares up to four arguments out between the two sources, so two is the most for either. */
const SCATTERED = 'SCR';
const HALF_RESULTS = 'F16';
const ALL_CHANNELS = 0xf;

/** A width that turns on these modifiers and these further bits. */
export function widthBy(
  { slots, template }: Form,
  modifiers: readonly string[],
  otherBits: readonly number[],
  count: (present: readonly string[], word: Word) => number,
): Width {
  const choiceBits = slots[MNEMONIC_SLOT].words.flatMap((part) => {
    if (typeof part === 'string') return [];
    const words = [...part.choice.options.values()].flat(2);
    return words.some((word) => modifiers.includes(word)) ? part.choice.bits : [];
  });
  const bits = [...new Set([...choiceBits, ...otherBits])];
  const counts = span(0, 2 ** bits.length).map((value) => {
    const word = template.slice();
    scatterBits(word, bits, value);
    return count(wordsIn(slots[MNEMONIC_SLOT], word), word);
  });
  return simplestWidth(bits, counts);
}

/** The first destination takes the third and the fourth channel. */
function upperResultWidth(form: Form): Width {
  const mask = form.slots.findLast(({ shape }) => shape === INTEGER_SHAPE);
  const maskBits = mask ? positionsOf(mask.numbers[0]) : [];
  return widthBy(form, [HALF_RESULTS], maskBits, (present, word) => {
    return gatherBits(word, maskBits) === ALL_CHANNELS && !present.includes(HALF_RESULTS) ? 2 : 1;
  });
}

function argumentsWidth(form: Form, file: string): Width {
  const sizes = ARGUMENTS[file];
  return widthBy(form, [...Object.keys(sizes), SCATTERED], [], (present) => {
    if (file === 'R' && present.includes(SCATTERED)) return 2;
    const sum = present.reduce((total, modifier) => total + (sizes[modifier] ?? 0), 0);
    return Math.max(1, sum);
  });
}

export function textureRole(form: Form, { slot, file }: Station): Role | undefined {
  if (!SAMPLERS.test(form.opcode) || !(file in ARGUMENTS)) return undefined;
  if (slot === form.slots.findIndex(({ shape }) => shape === 'R')) {
    return { reads: 0, writes: upperResultWidth(form) };
  }
  return form.slots[slot].omittedWhen && { reads: argumentsWidth(form, file), writes: 0 };
}
