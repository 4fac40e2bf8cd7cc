/** The directives that fill a `.section`. */
import {
  ATTRIBUTES,
  flagAttribute,
  smallAttribute,
  wordsAttribute,
} from '../../object/cubin/attributes.js';
import { CUDA_SYMBOL_TYPES } from '../../object/cubin/constants.js';
import type {
  DataItem,
  Id,
  Offset,
  PlannedAttribute,
  PlannedRelocation,
  PlannedSymbol,
  PlannedWord,
} from '../../object/cubin/plan.js';
import { RELOCATION_TYPES } from '../../object/cubin/relocations.js';
import { SYMBOL_BINDINGS } from '../../object/elf/format.js';
import {
  BYTE,
  HALF,
  SIGNED,
  SIZE,
  WORD,
  type ArgumentValue,
  type Arguments,
  type IntegerRange,
} from './arguments.js';
import { utf8Bytes } from '../../support/bytes.js';

/** What has been read of one section. Its type decides which of the lists it may use. */
export interface Entries {
  readonly strings: string[];
  readonly symbols: PlannedSymbol[];
  readonly relocations: PlannedRelocation[];
  readonly attributes: PlannedAttribute[];
  readonly data: DataItem[];
}

const NIBBLE: IntegerRange = [0, 0xf];

export function sectionReference(argument: ArgumentValue | undefined): Id | number | undefined {
  return argument?.kind === 'integer' ? argument.integer(WORD) : argument?.text();
}

function readOffset(argument: ArgumentValue, range: IntegerRange, owner?: Id): Offset {
  if (argument.kind === 'integer') return argument.integer(range);
  if (argument.kind !== 'word') argument.refuse('a number, a label or an anchor');
  return { kind: 'place', name: argument.text(), function: owner, location: argument.location };
}

/** A bare name is a place in code, a quoted one is a symbol, and `string=` is a name's offset. */
function readWords(args: Arguments): PlannedWord[] {
  const owner = args.option('in')?.text();
  return args.rest('each word', 'string').map((argument): PlannedWord => {
    if (argument.written?.key === 'string') return { kind: 'string', text: argument.text() };
    if (argument.kind !== 'string') return readOffset(argument, WORD, owner);
    return { kind: 'symbol', id: argument.text(), location: argument.location };
  });
}

function readSymbol(args: Arguments): PlannedSymbol {
  const id = args.next('the name').text();
  const type = args.next('the type').named(CUDA_SYMBOL_TYPES, NIBBLE);
  const binding = args.next('the binding').named(SYMBOL_BINDINGS, NIBBLE);
  const [value, end] = [args.option('value'), args.option('end')];
  const size = end ? readOffset(end, SIZE) : (args.option('size')?.integer(SIZE) ?? 0);
  return {
    ...{ id, type, binding, location: args.location },
    section:
      sectionReference(args.option('section')) ?? (type === CUDA_SYMBOL_TYPES.SECTION ? id : 0),
    value: value ? readOffset(value, SIZE) : 0,
    size: end?.kind === 'word' && end.text() === SECTION_END ? undefined : size,
    other: args.option('other')?.integer(BYTE) ?? 0,
    origin: args.option('origin')?.integer(WORD),
    nameOffset: args.option('name_at')?.integer(WORD),
  };
}

/** As a symbol's `end`: wherever its code ends. */
export const SECTION_END = 'END';

function readRelocation(args: Arguments): PlannedRelocation {
  const offset = readOffset(args.next('the place'), SIZE);
  const type = args.next('the type').named(RELOCATION_TYPES, WORD);
  const symbol = args.next('the symbol').given()?.text() ?? 0;
  const addend = args.option('addend');
  return {
    offset,
    type,
    symbol,
    addend: addend ? readOffset(addend, SIGNED) : 0,
    location: args.location,
  };
}

function readCode(args: Arguments): number {
  return args.next('the name').named(ATTRIBUTES, BYTE);
}

function readAttribute(args: Arguments): PlannedAttribute {
  const code = readCode(args);
  const written = { kind: 'written', location: args.location } as const;
  for (const format of ['byte', 'half'] as const) {
    const value = args.option(format)?.integer(HALF);
    if (value !== undefined) return { ...written, ...smallAttribute(code, format, value) };
  }
  const flag = args.option('flag')?.integer(HALF);
  if (args.option('words')?.integer([0, 0]) === 0)
    return { ...written, ...wordsAttribute(code, []) };
  const words = readWords(args);
  if (words.length > 0) return { ...written, ...wordsAttribute(code, words) };
  return { ...written, ...flagAttribute(code), value: flag ?? 0 };
}

function readDerived(args: Arguments): PlannedAttribute {
  const code = readCode(args);
  return {
    kind: 'derived',
    code,
    symbol: args.next('the symbol').given()?.text(),
    location: args.location,
  };
}

function readStrings(args: Arguments): string[] {
  return args.rest('each string').map((argument) => argument.text());
}

function readText(args: Arguments): Uint8Array {
  const { written } = args.next('the text');
  return written?.kind === 'string'
    ? utf8Bytes(written.text)
    : args.refuse('`.ascii` takes a string');
}

type EntryReader = {
  [List in keyof Entries]: readonly [List, (args: Arguments) => Entries[List]];
}[keyof Entries];

export const ENTRY_DIRECTIVES: ReadonlyMap<string, EntryReader> = new Map<string, EntryReader>([
  ['strings', ['strings', readStrings]],
  ['symbol', ['symbols', (args) => [readSymbol(args)]]],
  ['relocation', ['relocations', (args) => [readRelocation(args)]]],
  ['attribute', ['attributes', (args) => [readAttribute(args)]]],
  ['derived', ['attributes', (args) => [readDerived(args)]]],
  ['omitted', ['attributes', (args) => [{ kind: 'omitted', code: readCode(args) }]]],
  ['word', ['data', (args) => [readWords(args)]]],
  ['bytes', ['data', (args) => [args.next('the value').bytes()]]],
  ['ascii', ['data', (args) => [readText(args)]]],
  ['zero', ['data', (args) => [args.next('the size').integer(SIZE)]]],
]);
