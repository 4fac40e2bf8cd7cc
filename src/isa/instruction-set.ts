import { readFileSync } from 'node:fs';
import { groupBy } from '../support/group.js';
import { packageFile } from '../support/package-files.js';
import { archNumber, familyOf, type Arch, type Family } from './arch.js';
import { isInstance, type Form } from './form.js';
import { readTable, type FormEntry } from './table-text.js';
import { indexKeyOf, wordLayoutOf, type WordLayout } from './word-layout.js';
import { matches, type Word } from './word.js';

/** The forms of one chip, found by opcode or by word. */
export class InstructionSet {
  readonly wordLayout: WordLayout;
  private readonly byOpcode: ReadonlyMap<string, FormEntry[]>;
  private readonly byKey = new Map<number, FormEntry[]>();

  constructor(
    readonly arch: Arch,
    readonly entries: readonly FormEntry[],
  ) {
    this.wordLayout = wordLayoutOf(arch);
    this.byOpcode = groupBy(entries, (entry) => entry.opcode);
  }

  get opcodes(): string[] {
    return [...this.byOpcode.keys()];
  }

  formsOf(opcode: string): Form[] {
    return (this.byOpcode.get(opcode) ?? []).map((entry) => entry.form());
  }

  formOf(word: Word): Form | undefined {
    for (const entry of this.candidatesFor(word)) {
      if (matches(word, entry.fixed) && isInstance(entry.form(), word)) return entry.form();
    }
    return undefined;
  }

  private candidatesFor(word: Word): FormEntry[] {
    const key = indexKeyOf(this.wordLayout, word);
    let candidates = this.byKey.get(key);
    if (!candidates) {
      candidates = this.entries.filter(({ fixed }) => {
        const maskKey = indexKeyOf(this.wordLayout, fixed.mask);
        return (key & maskKey) === indexKeyOf(this.wordLayout, fixed.value);
      });
      this.byKey.set(key, candidates);
    }
    return candidates;
  }
}

const tables = new Map<Family, FormEntry[]>();
const sets = new Map<Arch, InstructionSet>();

export function tablePath(family: Family): string {
  return packageFile('isa-tables', 'encodings', `${family}.txt`);
}

export function familyTable(family: Family): readonly FormEntry[] {
  let table = tables.get(family);
  if (!table) {
    table = readTable(readFileSync(tablePath(family), 'utf8'));
    tables.set(family, table);
  }
  return table;
}

export function instructionSetOf(arch: Arch): InstructionSet {
  let set = sets.get(arch);
  if (!set) {
    const chip = String(archNumber(arch));
    const entries = familyTable(familyOf(arch)).filter(({ chips }) => chips.includes(chip));
    set = new InstructionSet(arch, entries);
    sets.set(arch, set);
  }
  return set;
}
