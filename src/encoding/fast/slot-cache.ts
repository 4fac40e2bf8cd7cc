import type { SlotPattern } from '../form.js';
import { EXACT_BITS } from '../number-field.js';
import { readRun, type BitRun, type Word } from '../word.js';

/** Immediates take endless values, so a cache starts afresh when it has this many. */
const MOST_ENTRIES = 8192;
/** Enough for a register with its sign, its bars and its reuse flag. */
const SMALL_KEY_BITS = 11;

function runsOf({ numbers, words }: SlotPattern): BitRun[] {
  const choiceBits = words.flatMap((part) => (typeof part === 'string' ? [] : part.choice.bits));
  const runs: BitRun[] = [];
  for (const start of new Set(choiceBits.sort((left, right) => left - right))) {
    const last = runs.at(-1);
    if (last && last.start + last.count === start)
      runs[runs.length - 1] = { ...last, count: last.count + 1 };
    else runs.push({ start, count: 1 });
  }
  const segments = numbers.flatMap((field) => field.segments);
  return [...runs, ...segments.map(({ start, count }) => ({ start, count }))];
}

/**
 * Remembers something about one slot of a form, by that slot's own bits. Whole words often differ,
 * but each of their operands has nearly always been seen before.
 */
export class SlotCache<Value> {
  private readonly runs: readonly BitRun[];
  private readonly bitCount: number;
  private readonly bySmallKey: (Value | undefined)[];
  private readonly byLargeKey = new Map<number, Value>();

  constructor(
    readonly pattern: SlotPattern,
    private readonly compute: (word: Word) => Value,
  ) {
    this.runs = runsOf(pattern);
    this.bitCount = this.runs.reduce((sum, { count }) => sum + count, 0);
    this.bySmallKey = new Array(this.bitCount <= SMALL_KEY_BITS ? 1 << this.bitCount : 0);
  }

  of(word: Word): Value {
    if (this.bitCount > SMALL_KEY_BITS) return this.ofLargeKey(word);
    const { runs } = this;
    let key = 0;
    for (let place = 0; place < runs.length; place++) {
      key = (key << runs[place].count) | readRun(word, runs[place]);
    }
    const known = this.bySmallKey[key];
    return known === undefined ? (this.bySmallKey[key] = this.compute(word)) : known;
  }

  private ofLargeKey(word: Word): Value {
    if (this.bitCount > EXACT_BITS) return this.compute(word);
    let key = 0;
    for (const run of this.runs) key = key * ((-1 >>> (32 - run.count)) + 1) + readRun(word, run);
    let value = this.byLargeKey.get(key);
    if (value === undefined) {
      if (this.byLargeKey.size === MOST_ENTRIES) this.byLargeKey.clear();
      this.byLargeKey.set(key, (value = this.compute(word)));
    }
    return value;
  }
}
