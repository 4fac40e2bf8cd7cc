import type { TextBuffer } from './text-buffer.js';
import { hashOf, LIMBS, type Word } from '../word.js';

const SIZE_BITS = 16;
/** An entry holds a word, the length of its text, and that text, all in one run of memory. */
const ENTRY_LIMBS = 20;
const LENGTH_LIMB = LIMBS;
const TEXT_LIMB = LIMBS + 1;
const LONGEST_TEXT = (ENTRY_LIMBS - TEXT_LIMB) * Int32Array.BYTES_PER_ELEMENT;

function entryOf(word: Word): number {
  return (hashOf(word) >>> (32 - SIZE_BITS)) * ENTRY_LIMBS;
}

/** The texts of recently listed words. Each word has one place, and a newcomer takes it over. */
export class TextCache {
  private readonly limbs = new Int32Array(ENTRY_LIMBS << SIZE_BITS);

  /** Adds the word's text, and says whether it was there to add. */
  replay(word: Word, text: TextBuffer): boolean {
    const { limbs } = this;
    const entry = entryOf(word);
    for (let limb = 0; limb < LIMBS; limb++) if (limbs[entry + limb] !== word[limb]) return false;
    const length = limbs[entry + LENGTH_LIMB];
    text.addPacked(limbs, entry + TEXT_LIMB, length);
    return length > 0;
  }

  /** Keeps the text from `start` on as the word's. */
  record(word: Word, text: TextBuffer, start: number): void {
    const length = text.length - start;
    if (length > LONGEST_TEXT) return;
    const entry = entryOf(word);
    for (let limb = 0; limb < LIMBS; limb++) this.limbs[entry + limb] = word[limb];
    this.limbs[entry + LENGTH_LIMB] = length;
    text.packInto(this.limbs, entry + TEXT_LIMB, start);
  }
}
