/**
 * A 256-bit access has a vector for each half, and a mask of words. Each vector holds only the words
 * that its four bits choose, with no gaps. Life ranges are not probed under every mask.
 */
import { possibleWords, type Form, type Role } from '../../../src/encoding/form.js';
import { readNumber } from '../../../src/encoding/number-field.js';
import { INTEGER_SHAPE, MNEMONIC_SLOT } from '../../../src/encoding/slots.js';
import { positionsOf, span } from './bits.js';
import { widthBy } from './texture-rules.js';
import type { Station } from './width-study.js';

const HALF_WORDS = 4;

export function maskedRole(form: Form, { slot }: Station): Role | undefined {
  const { opcode, slots } = form;
  const isWide = /^(LD|ST)G$/.test(opcode) && possibleWords(slots[MNEMONIC_SLOT]).includes('256');
  const mask = slots.find(({ shape }) => shape === INTEGER_SHAPE)?.numbers[0];
  if (!isWide || mask === undefined || slots[slot].shape !== 'R') return undefined;
  const isLoad = opcode === 'LDG';
  const isFirst = slot === slots.findIndex(({ shape }) => shape === 'R');
  // A load names its upper half first, and a store its lower half.
  const chosen = span(isFirst === isLoad ? HALF_WORDS : 0, HALF_WORDS);
  const width = widthBy(form, [], positionsOf(mask), (_, word) => {
    return chosen.filter((bit) => (readNumber(mask, word) >>> bit) & 1).length;
  });
  return isLoad ? { reads: 0, writes: width } : { reads: width, writes: 0 };
}
