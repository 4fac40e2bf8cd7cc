import { FIRST_VIRTUAL } from '../target/operation.js';
import {
  FIRST_OF_FILE,
  REGISTER_NUMBERS,
  registerNumber,
  type StateFile,
} from '../target/registers.js';

/** A register of any file, or the condition code. */
export interface RegisterName {
  readonly file: StateFile;
  readonly index: number;
}

const FILES = Object.keys(FIRST_OF_FILE) as StateFile[];
const FIRST_VIRTUAL_ID = REGISTER_NUMBERS;
const VIRTUAL_FILES: readonly StateFile[] = ['R', 'UR', 'P', 'UP'];

/** A small number for each register, allocated or not. That of an allocated `Rn` is `n`. */
export function registerId(file: StateFile, index: number): number {
  if (index < FIRST_VIRTUAL) return file === 'R' ? index : registerNumber(file, index);
  const position = (index - FIRST_VIRTUAL) * VIRTUAL_FILES.length + VIRTUAL_FILES.indexOf(file);
  return FIRST_VIRTUAL_ID + position;
}

export function registerOfId(id: number): RegisterName {
  if (id >= FIRST_VIRTUAL_ID) {
    const position = id - FIRST_VIRTUAL_ID;
    const index = FIRST_VIRTUAL + Math.floor(position / VIRTUAL_FILES.length);
    return { file: VIRTUAL_FILES[position % VIRTUAL_FILES.length], index };
  }
  const file = FILES.findLast((each) => FIRST_OF_FILE[each] <= id) ?? 'R';
  return { file, index: id - FIRST_OF_FILE[file] };
}

export function isGeneral(id: number): boolean {
  if (id < FIRST_VIRTUAL_ID) return id < FIRST_OF_FILE.UR;
  return (id - FIRST_VIRTUAL_ID) % VIRTUAL_FILES.length === 0;
}

/** A set of register ids, as bits. It grows as needed. */
export class RegisterSet {
  constructor(private words: number[] = []) {}

  has(id: number): boolean {
    const word = id >>> 5;
    return word < this.words.length && (this.words[word] & (1 << id)) !== 0;
  }

  /** Says whether the register is new. */
  add(id: number): boolean {
    if (this.has(id)) return false;
    this.growTo((id >>> 5) + 1);
    this.words[id >>> 5] |= 1 << id;
    return true;
  }

  /** Says whether the register was there. */
  delete(id: number): boolean {
    if (!this.has(id)) return false;
    this.words[id >>> 5] &= ~(1 << id);
    return true;
  }

  /** Adds the registers of `other` that are not in `except`, and says whether any was new. */
  addAll(other: RegisterSet, except?: RegisterSet): boolean {
    this.growTo(other.words.length);
    const excluded = except?.words ?? [];
    let fresh = 0;
    for (let word = 0; word < other.words.length; word++) {
      const bits = word < excluded.length ? other.words[word] & ~excluded[word] : other.words[word];
      fresh |= bits & ~this.words[word];
      this.words[word] |= bits;
    }
    return fresh !== 0;
  }

  /** Drops the registers that are not in `other`. */
  retain(other: RegisterSet): void {
    this.words = this.words.map((bits, word) => bits & (other.words[word] ?? 0));
  }

  copy(): RegisterSet {
    return new RegisterSet(this.words.slice());
  }

  /** In rising order. */
  ids(): number[] {
    const ids: number[] = [];
    this.words.forEach((word, position) => {
      for (let bits = word; bits !== 0; bits &= bits - 1) {
        ids.push(position * 32 + 31 - Math.clz32(bits & -bits));
      }
    });
    return ids;
  }

  /** How many are of the general file, `R`. */
  countGeneral(): number {
    return this.ids().filter(isGeneral).length;
  }

  private growTo(length: number): void {
    while (this.words.length < length) this.words.push(0);
  }
}
