import { hashOf, LIMBS, type Word } from '../word.js';

/**
 * Remembers a value for recently seen words. Compiled code repeats itself a great deal, so most words
 * need no decoding. Each word has one place, and a newcomer takes it over, which bounds the memory.
 */
export class WordCache<Value> {
  private readonly words: Int32Array;
  private readonly values: (Value | undefined)[];

  constructor(private readonly sizeBits: number) {
    this.words = new Int32Array(LIMBS << sizeBits);
    this.values = new Array(1 << sizeBits);
  }

  get(word: Word): Value | undefined {
    const place = this.placeOf(word);
    const { words } = this;
    const start = place * LIMBS;
    const isSame =
      words[start] === word[0] &&
      words[start + 1] === word[1] &&
      words[start + 2] === word[2] &&
      words[start + 3] === word[3];
    return isSame ? this.values[place] : undefined;
  }

  set(word: Word, value: Value): void {
    const place = this.placeOf(word);
    for (let limb = 0; limb < LIMBS; limb++) this.words[place * LIMBS + limb] = word[limb];
    this.values[place] = value;
  }

  private placeOf(word: Word): number {
    return hashOf(word) >>> (32 - this.sizeBits);
  }
}
