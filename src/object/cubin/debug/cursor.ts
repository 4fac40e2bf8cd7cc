import { InputError } from '../../../support/errors.js';
import { readInteger, viewOf } from '../../elf/format.js';
import { stringAt } from '../../elf/strings.js';

/** A debug section that we cannot follow. The code is still good, so callers go on without it. */
export class UnreadableDwarf extends InputError {
  constructor() {
    super('a debug section is damaged, or in a form that warpas does not read');
  }
}

export function ifReadable<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof UnreadableDwarf) return undefined;
    throw error;
  }
}

const DIGIT_RANGE = 0x80;
const LONGEST_NUMBER = 10;
/** In place of a unit's length: the real one follows, in 8 bytes. */
const WIDE_UNIT = 0xffffffff;

/** Reads DWARF's encodings in order. */
export class Cursor {
  private readonly view: DataView;

  constructor(
    readonly bytes: Uint8Array,
    public offset: number = 0,
  ) {
    this.view = viewOf(bytes);
  }

  skip(size: number): number {
    const start = this.offset;
    if (size < 0 || start + size > this.bytes.length) throw new UnreadableDwarf();
    this.offset += size;
    return start;
  }

  fixed(size: number): number {
    return readInteger(this.view, this.skip(size), size);
  }

  /** LEB128: seven bits to a byte, lowest first. */
  unsigned(): number {
    let value = 0;
    for (let digits = 0; digits < LONGEST_NUMBER; digits++) {
      const byte = this.fixed(1);
      value += (byte % DIGIT_RANGE) * DIGIT_RANGE ** digits;
      if (byte < DIGIT_RANGE) return value;
    }
    throw new UnreadableDwarf();
  }

  signed(): number {
    const start = this.offset;
    const value = this.unsigned();
    const range = DIGIT_RANGE ** (this.offset - start);
    return value >= range / 2 ? value - range : value;
  }

  string(): string {
    const found = stringAt(this.bytes, this.offset);
    if (!found) throw new UnreadableDwarf();
    this.offset = found.next;
    return found.text;
  }

  /** Reads a unit's length. Gives where the unit ends, and the size of its offsets. */
  unit(): { end: number; offsetBytes: number } {
    const first = this.fixed(4);
    const offsetBytes = first === WIDE_UNIT ? 8 : 4;
    const length = first === WIDE_UNIT ? this.fixed(8) : first;
    if (this.offset + length > this.bytes.length) throw new UnreadableDwarf();
    return { end: this.offset + length, offsetBytes };
  }
}

export function unsignedBytes(value: number): number[] {
  if (value < DIGIT_RANGE) return [value];
  return [(value % DIGIT_RANGE) + DIGIT_RANGE, ...unsignedBytes(Math.floor(value / DIGIT_RANGE))];
}

/** A field of a debug section that a relocation points at code. */
export interface CodePointer<Owner> {
  readonly owner: Owner;
  readonly address: number;
  readonly size: number;
}

/** By the offset of the field. */
export type CodePointers<Owner> = ReadonlyMap<number, CodePointer<Owner>>;

/** Gives the address that some code has now, from the one that it had. */
export type Move<Owner> = (owner: Owner, address: number) => number;

export interface MovedSection {
  readonly bytes: Uint8Array;
  /** Where a field lies now. */
  offsetOf(offset: number): number;
}
