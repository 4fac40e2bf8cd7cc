import type { SlotPattern } from './form.js';
import { readRun, type BitRun, type Word } from './word.js';

/** Immediates take endless values, so a cache starts afresh when it has this many. */
const MOST_ENTRIES = 8192;
const EXACT_BITS = 53;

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
  private readonly isKeyExact: boolean;
  private readonly values = new Map<number, Value>();

  constructor(
    readonly pattern: SlotPattern,
    private readonly compute: (word: Word) => Value,
  ) {
    this.runs = runsOf(pattern);
    this.isKeyExact = this.runs.reduce((sum, { count }) => sum + count, 0) <= EXACT_BITS;
  }

  of(word: Word): Value {
    if (!this.isKeyExact) return this.compute(word);
    let key = 0;
    for (const run of this.runs) key = key * ((-1 >>> (32 - run.count)) + 1) + readRun(word, run);
    let value = this.values.get(key);
    if (value === undefined) {
      if (this.values.size === MOST_ENTRIES) this.values.clear();
      this.values.set(key, (value = this.compute(word)));
    }
    return value;
  }
}
