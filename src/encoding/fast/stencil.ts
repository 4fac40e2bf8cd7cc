/**
 * A word's stencil is the word with its numbers blanked out.
 *
 * Words with one stencil have one spelling, so the encoder tries the same forms for them in the
 * same order. If its first try gives one such word back, it gives back every other, and their
 * registers play the same roles. A library has millions of words but few stencils, so the decoder
 * asks the encoder once for each stencil.
 */
import type { Form, SlotPattern, Width } from '../form.js';
import { createMemo } from '../../support/memo.js';
import { bitCountOf, EXACT_BITS, writeNumber, type NumberField } from '../number-field.js';
import { ZERO_INDEX } from '../../target/operation.js';
import { registerFilesOf } from '../slots.js';
import {
  emptyWord,
  LIMBS,
  matches,
  scatterBits,
  writeRun,
  type BitPattern,
  type Word,
} from '../word.js';

interface Blanking {
  /** The bits that hold a number and decide nothing else. */
  readonly blank: Word;
  /** Values of numbers that change the spelling: an omitted operand, or a base of RZ. */
  readonly special: readonly BitPattern[];
}

function cover(mask: Word, { segments }: NumberField): Word {
  for (const segment of segments) writeRun(mask, segment, -1);
  return mask;
}

function zeroBasesOf({ shape, numbers }: SlotPattern): BitPattern[] {
  if (!shape.endsWith(']')) return [];
  return numbers.flatMap((field, place) => {
    const value = emptyWord();
    const canBeZero =
      registerFilesOf(shape)[place] === 'R' && writeNumber(field, value, ZERO_INDEX.R);
    return canBeZero ? [{ mask: cover(emptyWord(), field), value }] : [];
  });
}

function selectingBits(width: Width): readonly number[] {
  return typeof width === 'number' ? [] : width.bits;
}

function blankingOf({ slots, choices }: Form): Blanking {
  const blank = emptyWord();
  for (const field of slots.flatMap(({ numbers }) => numbers)) {
    if (bitCountOf(field) <= EXACT_BITS) cover(blank, field);
  }
  for (const { bits } of choices) scatterBits(blank, bits, 0);
  for (const { reads, writes } of slots.flatMap(({ roles }) => roles)) {
    scatterBits(blank, [...selectingBits(reads), ...selectingBits(writes)], 0);
  }
  const special = slots.flatMap((slot) => [slot.omittedWhen ?? [], zeroBasesOf(slot)].flat());
  return { blank, special };
}

const blankings = createMemo<Blanking>();
const stencil = emptyWord();

/** A special value shows as all ones, and any other as zeros. Valid until the next call. */
export function stencilOf(form: Form, word: Word): Word {
  let blanking = blankings.get(form);
  if (!blanking) blankings.set(form, (blanking = blankingOf(form)));
  const { blank, special } = blanking;
  for (let limb = 0; limb < LIMBS; limb++) stencil[limb] = word[limb] & ~blank[limb];
  for (const pattern of special) {
    if (!matches(word, pattern)) continue;
    for (let limb = 0; limb < LIMBS; limb++) stencil[limb] |= pattern.mask[limb] & blank[limb];
  }
  return stencil;
}
