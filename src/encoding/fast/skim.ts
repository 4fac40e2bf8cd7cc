/**
 * Reads the general registers of machine code straight from its bits, without making an operation
 * for each word. That is several times faster than decoding, and enough to count a whole library.
 */
import type { Arch } from '../../target/arch.js';
import { requireWholeBundles } from '../code.js';
import { unpackControl } from '../control-bits.js';
import type { Control } from '../../target/control.js';
import { isOmitted } from '../decode.js';
import type { Access, Effects } from '../../target/access.js';
import { widthIn, type Form, type Role, type SlotPattern } from '../form.js';
import { instructionSetOf, type InstructionSet } from '../instruction-set.js';
import { readNumber, type NumberField } from '../number-field.js';
import { ZERO_INDEX } from '../../target/operation.js';
import { reuseSlotOf } from '../roles.js';
import { FIRST_OPERAND_SLOT, registerFilesOf, REUSE_WORD } from '../slots.js';
import { WordCache } from './word-cache.js';
import { forEachWord } from '../word-layout.js';
import { gatherBits, readRun, writeRun, type Word } from '../word.js';

const CACHE_SIZE_BITS = 16;

type OpenAccess = { -readonly [Key in keyof Access]: Access[Key] };

/** Which values of some bits put `.reuse` on an operand. */
interface FlagTest {
  readonly slot: number;
  readonly bits: readonly number[];
  readonly flagged: Uint8Array;
  /** The flag itself, among those bits. */
  readonly mask: number;
}

interface RegisterField {
  readonly pattern: SlotPattern;
  readonly field: NumberField;
  readonly role: Role;
  readonly flag?: FlagTest;
  readonly read: OpenAccess;
  readonly write: OpenAccess;
}

function flagTestOf(set: InstructionSet, pattern: SlotPattern): FlagTest | undefined {
  const slot = reuseSlotOf(set, pattern);
  for (const part of pattern.words) {
    if (typeof part === 'string' || slot === undefined) continue;
    const { bits, options } = part.choice;
    const values = [...options].filter(([, columns]) => columns[part.column].includes(REUSE_WORD));
    if (values.length === 0) continue;
    const flagged = new Uint8Array(2 ** bits.length);
    for (const [value] of values) flagged[value] = 1;
    const mask = 1 << bits.indexOf((set.wordLayout.reuseStart ?? 0) + slot);
    return { slot, bits, flagged, mask };
  }
  return undefined;
}

function registerFieldsOf(set: InstructionSet, form: Form): RegisterField[] {
  return form.slots.slice(FIRST_OPERAND_SLOT).flatMap((pattern, operand) =>
    registerFilesOf(pattern.shape).flatMap((file, place) => {
      if (file !== 'R') return [];
      const flag = flagTestOf(set, pattern);
      const access = { file, index: 0, count: 0, operand, slot: undefined };
      const [field, role] = [pattern.numbers[place], pattern.roles[place]];
      return [{ pattern, field, role, flag, read: { ...access }, write: { ...access } }];
    }),
  );
}

/**
 * The effects on general registers of whichever word of one form was read last. An access with a
 * count of 0 stands for a register that the word leaves alone.
 */
export class FormReader implements Effects {
  readonly reads: readonly Access[];
  readonly writes: readonly Access[];
  /** A bit for each operand slot that has `.reuse`. */
  flaggedSlots = 0;
  private readonly fields: readonly RegisterField[];

  constructor(
    set: InstructionSet,
    readonly form: Form,
  ) {
    this.fields = registerFieldsOf(set, form);
    this.reads = this.fields.filter(({ role }) => role.reads !== 0).map(({ read }) => read);
    this.writes = this.fields.filter(({ role }) => role.writes !== 0).map(({ write }) => write);
  }

  read(word: Word): void {
    this.flaggedSlots = 0;
    for (const { pattern, field, role, flag, read, write } of this.fields) {
      const index = readNumber(field, word) | 0;
      const isUsed = index !== ZERO_INDEX.R && !isOmitted(pattern, word);
      read.index = write.index = index;
      read.count = isUsed ? widthIn(role.reads, word) : 0;
      write.count = isUsed ? widthIn(role.writes, word) : 0;
      if (flag === undefined) continue;
      const value = gatherBits(word, flag.bits);
      read.slot = flag.flagged[value | flag.mask] ? flag.slot : undefined;
      if (flag.flagged[value]) this.flaggedSlots |= 1 << flag.slot;
    }
  }
}

/** Finds the reader for each word of one chip. */
class Readers {
  private readonly byWord = new WordCache<FormReader>(CACHE_SIZE_BITS);
  private readonly byForm = new Map<Form, FormReader>();

  constructor(private readonly set: InstructionSet) {}

  of(word: Word): FormReader | undefined {
    const known = this.byWord.get(word);
    const form = known ? undefined : this.set.formOf(word);
    if (form === undefined) return known;
    const reader = this.byForm.get(form) ?? new FormReader(this.set, form);
    this.byForm.set(form, reader);
    this.byWord.set(word, reader);
    return reader;
  }
}

const readersByChip = new Map<Arch, Readers>();

/**
 * Shows each word, less its control code, with its form's reader if the tables know the form. The
 * word is valid during that call only.
 */
export function skimCode(
  arch: Arch,
  bytes: Uint8Array,
  visit: (word: Word, reader: FormReader | undefined, control: Control, address: number) => void,
): void {
  requireWholeBundles(arch, bytes);
  const set = instructionSetOf(arch);
  const readers = readersByChip.get(arch) ?? new Readers(set);
  readersByChip.set(arch, readers);
  const controlRun = set.wordLayout.control;
  forEachWord(arch, bytes, (word, address) => {
    const control = unpackControl(arch, readRun(word, controlRun));
    writeRun(word, controlRun, 0);
    visit(word, readers.of(word), control, address);
  });
}
