/** Counts the distinct words in a body of code. There can be tens of millions, so it uses typed arrays. */
import { readFileSync, statSync } from 'node:fs';
import { readCubin } from '../../../src/object/cubin/read.js';
import { targetOf, type Arch } from '../../../src/target/arch.js';
import { unpackControl } from '../../../src/encoding/control-bits.js';
import { layoutOf } from '../../../src/encoding/layout.js';
import { hashOf, LIMBS, readRun, wordOf, writeRun, type Word } from '../../../src/encoding/word.js';
import { forEachIssuedWord, wordLayoutOf } from '../../../src/encoding/word-layout.js';

export class Census {
  size = 0;
  /** Open addressing. Each place holds one more than the number of a distinct word. */
  private readonly places: Int32Array;
  private readonly keys: Int32Array;
  private readonly words: Int32Array;
  readonly counts: Uint32Array;

  /** Words count as one if they differ only in parts of the control code that cannot change the text. */
  constructor(arch: Arch, paths: readonly string[]) {
    const bytes = paths.reduce((sum, path) => sum + statSync(path).size, 0);
    const most = Math.ceil(bytes / layoutOf(arch).instructionBytes);
    this.places = new Int32Array(2 * most + 1);
    this.keys = new Int32Array(LIMBS * most);
    this.words = new Int32Array(LIMBS * most);
    this.counts = new Uint32Array(most);

    const { control } = wordLayoutOf(arch);
    const yieldShows = targetOf(arch).family === 'volta';
    const key = wordOf(0n);
    for (const path of paths) {
      for (const { code } of readCubin(readFileSync(path)).functions) {
        forEachIssuedWord(arch, code, (word) => {
          for (let limb = 0; limb < LIMBS; limb++) key[limb] = word[limb];
          writeRun(
            key,
            control,
            Number(yieldShows && unpackControl(arch, readRun(word, control)).yield),
          );
          this.counts[this.numberOf(key, word)]++;
        });
      }
    }
  }

  /** The first word of its kind that was met. */
  wordAt(number: number): Word {
    return this.words.slice(LIMBS * number, LIMBS * (number + 1));
  }

  private numberOf(key: Word, word: Word): number {
    const { places, keys } = this;
    let place = hashOf(key) % places.length;
    for (; places[place] !== 0; place = (place + 1) % places.length) {
      const start = LIMBS * (places[place] - 1);
      if (key.every((limb, index) => keys[start + index] === limb)) return places[place] - 1;
    }
    keys.set(key, LIMBS * this.size);
    this.words.set(word, LIMBS * this.size);
    places[place] = ++this.size;
    return this.size - 1;
  }
}
