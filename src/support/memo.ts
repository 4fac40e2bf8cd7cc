/** A constructor that returns its argument, so that a subclass adds its private fields to that. */
const Bearer = function (bearer: object): object {
  return bearer;
} as unknown as new (bearer: object) => object;

export interface Memo<Value> {
  get(key: object): Value | undefined;
  set(key: object, value: Value): void;
}

/**
 * As a WeakMap, but it keeps each value in a private field of its key. With millions of short-lived
 * keys, a real WeakMap costs more in garbage collection than the work that it saves.
 */
export function createMemo<Value>(): Memo<Value> {
  return class Remembered extends Bearer {
    #value: Value | undefined;

    static get(key: object): Value | undefined {
      return #value in key ? key.#value : undefined;
    }

    static set(key: object, value: Value): void {
      (#value in key ? key : new Remembered(key)).#value = value;
    }
  };
}

/** Makes the value for each key once. For a few keys that live long, such as names. */
export function memoised<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) known.set(key, (value = make(key)));
    return value;
  };
}

/** Makes the value for each object once. The object belongs to one owner, as a class to a machine. */
export function memoisedPerObject<Owner, Key extends object, Value>(
  make: (owner: Owner, key: Key) => Value,
): (owner: Owner, key: Key) => Value {
  const known = createMemo<Value>();
  return (owner, key) => {
    let value = known.get(key);
    if (value === undefined) known.set(key, (value = make(owner, key)));
    return value;
  };
}
