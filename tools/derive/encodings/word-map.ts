/** V8 hashes a bigint by its low 64 bits alone, and most probes differ only above them. */
export class WordMap<Value> {
  private readonly values = new Map<string, Value>();

  get(word: bigint): Value | undefined {
    return this.values.get(word.toString(16));
  }

  has(word: bigint): boolean {
    return this.values.has(word.toString(16));
  }

  set(word: bigint, value: Value): void {
    this.values.set(word.toString(16), value);
  }
}

/** In the order of their first occurrence. */
export function distinctWords(words: readonly bigint[]): bigint[] {
  return [...new Map(words.map((word) => [word.toString(16), word])).values()];
}
