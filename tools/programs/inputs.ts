/** Seeded inputs for the test programs. */
import { seededRandom } from '../../src/support/random.js';

const SPECIAL_INTEGERS = [0, 1, -1, 2, 31, 32, 0xffff, 0x8000, 0x7fffffff, -0x80000000];
const SPECIAL_FLOATS = [
  0,
  -0,
  1,
  -1,
  0.5,
  1.5,
  -2.5,
  2 ** 31,
  -(2 ** 63),
  Infinity,
  -Infinity,
  NaN,
];

export class Inputs {
  private readonly random: () => number;

  constructor(seed: number = 1) {
    this.random = seededRandom(seed);
  }

  private word(): number {
    return this.random() * 2 ** 32;
  }

  /** Between -1 and 1, with every bit of a double in use. */
  private fraction(): number {
    return (this.word() + this.word() / 2 ** 32) / 2 ** 31 - 1;
  }

  private pick(choices: readonly number[]): number {
    return choices[this.word() % choices.length];
  }

  /** Special values, denormals, huge values and ordinary ones, for a format of this range. */
  private awkwardFloat(largestExponent: number): number {
    if (this.word() % 6 === 0) return this.pick(SPECIAL_FLOATS);
    const edges = [-largestExponent - 8, 2 - largestExponent, largestExponent];
    const exponent = this.pick([0, 0, 1, 3, 7, -4, largestExponent >> 2, ...edges]);
    return this.fraction() * 2 ** exponent;
  }

  words(count: number): Int32Array {
    return Int32Array.from({ length: count }, () => this.word());
  }

  /** Words of which many lie at the edges, where carries and signs go wrong. */
  awkwardWords(count: number): Int32Array {
    return this.words(count).map((word) => (word % 3 ? this.word() : this.pick(SPECIAL_INTEGERS)));
  }

  floats(count: number): Float32Array {
    return Float32Array.from(this.doubles(count));
  }

  doubles(count: number): Float64Array {
    return Float64Array.from({ length: count }, () => this.fraction());
  }

  awkwardFloats(count: number, largestExponent: number = 127): Float32Array {
    return Float32Array.from({ length: count }, () => this.awkwardFloat(largestExponent));
  }

  awkwardDoubles(count: number, largestExponent: number = 1023): Float64Array {
    return Float64Array.from({ length: count }, () => this.awkwardFloat(largestExponent));
  }
}
