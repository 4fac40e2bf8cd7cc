/** Reads the files in `isa-tables/encodings`. Their format is described in `docs/encodings.md`. */
import type {
  Choice,
  Form,
  NumberFormat,
  Role,
  SlotPattern,
  SlotTrait,
  Width,
  WordPart,
} from './form.js';
import { withNarrowUniforms, type NumberField } from './number-field.js';
import { wordOf, type BitPattern } from './word.js';
import { memoised } from '../support/memo.js';

/** A form that has been found in the table. The rest of its text is read when it is first used. */
export interface FormEntry {
  readonly opcode: string;
  readonly chips: readonly string[];
  readonly fixed: BitPattern;
  readonly form: () => Form;
}

type OptionLists = ReadonlyMap<string, string>;

const HEAD = /^(form|list) (\S+)(?: (\S+) (\S+))?/;

export function readPattern(text: string): BitPattern {
  const [value, mask] = text.split('/');
  return { value: wordOf(BigInt(value)), mask: wordOf(BigInt(mask)) };
}

function readPositions(text: string): number[] {
  return text.split(',').map(Number);
}

function readField(text: string): NumberField {
  const terms = text.split('+');
  const addend = terms.find((term) => !term.includes(':'));
  const segments = terms
    .filter((term) => term.includes(':'))
    .map((term) => {
      const [start, count, scale = 1] = term.split(/[:*]/).map(Number);
      return { start, count, scale };
    });
  return { segments, addend: Number(addend ?? 0) };
}

function readWidth(text: string | undefined): Width {
  if (text === undefined || !text.includes('?')) return Number(text ?? 0);
  const [bits, counts] = text.split('?');
  return { bits: readPositions(bits), counts: readPositions(counts) };
}

/** Forms repeat the same few lists of options. */
const readOptions = memoised((text: string): Choice['options'] => {
  const options = new Map<number, string[][]>();
  for (const entry of text.trim().split(/\s+/)) {
    const equals = entry.indexOf('=');
    const columns = entry.slice(equals + 1).split('/');
    const words = columns.map((column) => (column === '' ? [] : column.split('+')));
    options.set(Number(entry.slice(0, equals)), words);
  }
  return options;
});

/** A choice's columns are taken up in the order in which the slots mention it. */
function wordPartReader(choices: ReadonlyMap<string, Choice>): (text: string) => WordPart {
  const columnsUsed = new Map<string, number>();
  return (text) => {
    const choice = choices.get(text);
    if (!choice) return text;
    const column = columnsUsed.get(text) ?? 0;
    columnsUsed.set(text, column + 1);
    return { choice, column };
  };
}

function readSlot(
  [shape, ...settings]: string[],
  readPart: (text: string) => WordPart,
): SlotPattern {
  const values = new Map(settings.map((setting) => setting.split('=') as [string, string]));
  const list = (key: string, separator: string): string[] =>
    values.get(key)?.split(separator) ?? [];
  const numbers = withNarrowUniforms(shape, list('at', ';').map(readField));
  const [reads, writes] = [list('reads', ';'), list('writes', ';')];
  const roles = numbers.map((_, place): Role => {
    return { reads: readWidth(reads[place]), writes: readWidth(writes[place]) };
  });
  const omitted = values.get('omitted');
  return {
    shape,
    numbers,
    words: list('words', '+').map(readPart),
    format: values.get('format') as NumberFormat | undefined,
    omittedWhen: omitted === undefined ? undefined : readPattern(omitted),
    traits: list('traits', ',') as SlotTrait[],
    roles,
  };
}

function readForm(block: string, fixed: BitPattern, lists: OptionLists): Form {
  const [head, ...lines] = block.split('\n').map((line) => line.trim().split(' '));
  const linesOf = (keyword: string): string[][] => {
    return lines.filter((line) => line[0] === keyword).map((line) => line.slice(1));
  };
  const choices = new Map<string, Choice>();
  for (const [name, bits, ...options] of linesOf('choice')) {
    const text = lists.get(options[0]) ?? options.join(' ');
    choices.set(name, { bits: readPositions(bits), options: readOptions(text) });
  }
  const readPart = wordPartReader(choices);
  const unseen = wordOf(BigInt(linesOf('unseen')[0]?.[0] ?? 0));
  return {
    opcode: head[1],
    fixed,
    template: unseen.map((limb, place) => limb | fixed.value[place]),
    slots: linesOf('slot').map((line) => readSlot(line, readPart)),
    choices: [...choices.values()],
    exclusions: linesOf('except').flat().map(readPattern),
  };
}

class LazyEntry implements FormEntry {
  private readFixed?: BitPattern;
  private readForm?: Form;

  constructor(
    readonly opcode: string,
    readonly chips: readonly string[],
    private readonly pattern: string,
    private readonly block: string,
    private readonly lists: OptionLists,
  ) {}

  get fixed(): BitPattern {
    return (this.readFixed ??= readPattern(this.pattern));
  }

  form(): Form {
    return (this.readForm ??= readForm(this.block, this.fixed, this.lists));
  }
}

/** The forms of a table, in the order in which the encoder prefers them. */
export function readTable(text: string): FormEntry[] {
  const lists = new Map<string, string>();
  const entries: FormEntry[] = [];
  for (const block of text.trimEnd().split(text.includes('\r') ? '\r\n\r\n' : '\n\n')) {
    const head = HEAD.exec(block);
    if (head === null) continue;
    const { 0: whole, 1: keyword, 2: name, 3: pattern, 4: chips } = head;
    if (keyword === 'list') lists.set(name, block.slice(whole.length));
    else entries.push(new LazyEntry(name, chips.split(','), pattern, block, lists));
  }
  return entries;
}
