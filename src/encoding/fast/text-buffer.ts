import { utf8Text } from '../../support/bytes.js';

const FIRST_CAPACITY = 1 << 12;
const LIMB_BYTES = 4;

/** Text made ready for copying: its length, then its characters, four to a limb. */
export type Phrase = readonly number[];

export function phraseOf(text: string): Phrase {
  const phrase = [text.length];
  for (let first = 0; first < text.length; first += LIMB_BYTES) {
    let limb = 0;
    for (let index = Math.min(first + LIMB_BYTES, text.length) - 1; index >= first; index--) {
      limb = (limb << 8) | text.charCodeAt(index);
    }
    phrase.push(limb);
  }
  return phrase;
}

/** Gathers ASCII text as bytes. Joining millions of short strings costs several times as much. */
export class TextBuffer {
  length = 0;
  private bytes = new Uint8Array(FIRST_CAPACITY);
  private view = new DataView(this.bytes.buffer);

  add(text: string): void {
    const start = this.extend(text.length);
    const { bytes } = this;
    for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
  }

  addPhrase(phrase: Phrase): void {
    let place = this.extend(phrase[0]);
    for (let limb = 1; limb < phrase.length; limb++, place += LIMB_BYTES) {
      this.view.setInt32(place, phrase[limb], true);
    }
  }

  /** Adds `length` characters that are packed four to a limb. */
  addPacked(limbs: Int32Array, firstLimb: number, length: number): void {
    let limb = firstLimb;
    for (let place = this.extend(length); place < this.length; place += LIMB_BYTES) {
      this.view.setInt32(place, limbs[limb++], true);
    }
  }

  /** Packs all the text from `start` on, four characters to a limb. */
  packInto(limbs: Int32Array, firstLimb: number, start: number): void {
    let limb = firstLimb;
    for (let place = start; place < this.length; place += LIMB_BYTES) {
      limbs[limb++] = this.view.getInt32(place, true);
    }
  }

  /** Takes back the last character, if it is this one. */
  dropClosing(character: string): void {
    if (this.bytes[this.length - 1] === character.charCodeAt(0)) this.length--;
  }

  /** Gives the text so far, and starts afresh. */
  take(): string {
    const text = utf8Text(this.bytes.subarray(0, this.length));
    this.length = 0;
    return text;
  }

  /** Gives the old end. A whole limb always fits beyond the new one. */
  private extend(count: number): number {
    const start = this.length;
    this.length += count;
    if (this.length + LIMB_BYTES > this.bytes.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.bytes);
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    return start;
  }
}
