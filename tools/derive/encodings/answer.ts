import { withoutAlias } from '../../../src/encoding/aliases.js';
import { decodeWord } from '../../../src/encoding/decode.js';
import type { Form } from '../../../src/encoding/form.js';
import { formatOperation } from '../../../src/encoding/format.js';
import { NARROW_URZ } from '../../../src/encoding/number-field.js';
import { ZERO_INDEX, type Operation } from '../../../src/target/operation.js';
import { readOperation } from '../../../src/encoding/read.js';
import { MNEMONIC_SLOT, registerFilesOf, slotsOf, type Slot } from '../../../src/encoding/slots.js';
import { wordOf } from '../../../src/encoding/word.js';
import { InputError } from '../../../src/support/errors.js';

/** `value`: nvdisasm knows the opcode, but a field holds a value that its tables lack. */
export type Refusal = 'opcode' | 'value';

export interface Reading {
  readonly operation: Operation;
  readonly slots: readonly Slot[];
  /** The opcode and the operand shapes. */
  readonly shape: string;
}

export function shapeOf(slots: readonly { shape: string }[]): string {
  const shapes = slots.slice(MNEMONIC_SLOT).map(({ shape }) => shape);
  return shapes.join(' ');
}

/** The text less the habits that are learnt apart: a printed base of RZ, the guard's file, and a NaN's kind. */
export function essenceOf(operation: Operation): string {
  const text = formatOperation(operation, 'nvdisasm').replaceAll('SNAN', 'QNAN');
  return text
    .replaceAll('[RZ]', '[0x0]')
    .replaceAll('[RZ+', '[')
    .replace(/^(@!?)U/, '$1');
}

/** nvdisasm prints many illegal values as `INVALID3` or `???3`, and does not refuse them. */
export function flawsIn(text: string): number {
  return text.match(/INVALID|\?\?\?/g)?.length ?? 0;
}

/** The slot with URZ as the number that its field holds, so that each bit of the field has one worth. */
function withUrzAs(urz: number, slot: Slot): Slot {
  if (urz !== NARROW_URZ) return slot;
  const numbers = slot.numbers.map((value, place) => {
    return value === ZERO_INDEX.UR && registerFilesOf(slot.shape)[place] === 'UR' ? urz : value;
  });
  return { ...slot, numbers };
}

function read(text: string, urz: number): Reading | null {
  try {
    const operation = withoutAlias(readOperation(text.replaceAll('???', 'INVALID')));
    const slots = slotsOf(operation).map((slot) => withUrzAs(urz, slot));
    return { operation, slots, shape: shapeOf(slots) };
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  }
}

/** What nvdisasm said of one word. */
export class Answer {
  private cachedReading: Reading | null | undefined;

  constructor(
    readonly word: bigint,
    /** The address of the following word, from which a relative jump counts. */
    readonly nextAddress: number,
    readonly text: string | undefined,
    /** What spells URZ in this chip's fields. */
    readonly urz: number,
    readonly refusal?: Refusal,
  ) {}

  get reading(): Reading | undefined {
    if (this.cachedReading === undefined)
      this.cachedReading = this.text ? read(this.text, this.urz) : null;
    return this.cachedReading ?? undefined;
  }

  get flaws(): number {
    return flawsIn(this.text ?? '');
  }

  /** nvdisasm took the word, and printed nothing for it. */
  get isWithheld(): boolean {
    return this.text === undefined && this.refusal === undefined;
  }

  get isLegal(): boolean {
    return this.flaws === 0 && this.reading !== undefined;
  }

  predictedBy(form: Form): Operation {
    return decodeWord(form, wordOf(this.word), this.nextAddress);
  }

  says(operation: Operation): boolean {
    const essence = essenceOf(operation);
    if (essence === this.text) return true;
    return this.reading !== undefined && essence === essenceOf(this.reading.operation);
  }
}
