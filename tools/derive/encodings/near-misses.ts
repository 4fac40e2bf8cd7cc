/**
 * Learning a form flips each bit of one word. A neighbour that is legal only under some of the form's
 * modifiers, as F2FP's 4-bit formats are, shows when fixed bits flip in many different words.
 */
import type { Form } from '../../../src/encoding/form.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { bitsOf, wordOf } from '../../../src/encoding/word.js';
import { seededRandom } from '../../../src/support/random.js';
import { isSet, maskOf, span } from './bits.js';
import { randomInstance } from './instances.js';
import { opcodeBits, probedBits } from './oracle.js';
import { distinctWords } from './word-map.js';

const WORDS_PER_BIT = 48;

/** Words of no known form that are one or two fixed bits away from an instance of one. */
export function nearMisses(set: InstructionSet): bigint[] {
  const { arch, wordLayout } = set;
  const movable = probedBits(arch).filter((bit) => {
    return bit < wordLayout.control.start && !opcodeBits(arch).includes(bit);
  });
  const around = (form: Form): bigint[] => {
    const random = seededRandom(1);
    const fixed = movable.filter((bit) => isSet(bitsOf(form.fixed.mask), bit));
    return fixed.flatMap((bit) => {
      return span(0, WORDS_PER_BIT).flatMap((turn) => {
        const other = turn % 2 === 0 ? bit : fixed[Math.floor(random() * fixed.length)];
        const word = randomInstance(form, random);
        return word === undefined ? [] : word ^ maskOf([...new Set([bit, other])]);
      });
    });
  };
  const words = set.entries.flatMap((entry) => around(entry.form()));
  return distinctWords(words.filter((word) => set.formOf(wordOf(word)) === undefined));
}
