/** Splits CuAssembler's text into sections, with their fields, labels, data and instructions. */
import { MOST_FILE_BYTES } from '../../object/elf/write.js';
import { alignUp } from '../../support/align.js';
import { InputError, type SourceLocation } from '../../support/errors.js';
import { LONGEST_LINE } from '../operation.js';

/** Some text, and the line that it stands in. */
export interface Written {
  readonly text: string;
  readonly location: SourceLocation;
}

export interface DataValue extends Written {
  readonly offset: number;
  readonly size: number;
}

/** The `.__elf_…`, `.__section_…` or `.__segment_…` lines of one header, by what follows the prefix. */
export type HeaderFields = Map<string, Written>;

export interface CuasmSection {
  readonly name: string;
  readonly location: SourceLocation;
  readonly fields: HeaderFields;
  readonly values: DataValue[];
  readonly instructions: Written[];
  /** Labels that put their instruction on an attribute's list: the attribute, and the instruction. */
  readonly listed: [attribute: Written, index: number][];
  dataBytes: number;
}

export interface CuasmLabel {
  readonly section: CuasmSection;
  readonly dataOffset: number;
  readonly instruction: number;
}

export interface CuasmFile {
  readonly start: SourceLocation;
  readonly header: HeaderFields;
  readonly sections: CuasmSection[];
  readonly segments: HeaderFields[];
  readonly labels: Map<string, CuasmLabel>;
  /** The expression of each `.size`, by symbol. */
  readonly sizes: Map<string, Written>;
}

const VALUE_BYTES = new Map(Object.entries({ byte: 1, short: 2, word: 4, dword: 8 }));
/** These repeat what the symbol table and the headers already say. */
const REDUNDANT = ['headerflags', 'elftype', 'sectionentsize', 'type', 'global', 'weak', 'other'];
/** A string, or a comment. One that is not closed takes the rest of its line. */
const COMMENT = /"[^"]*"|\/\/.*|\/\*.*?(?:\*\/|$)|\(\*.*?(?:\*\)|$)/gs;
const DIRECTIVE = /^\.(\w+)(?:\s+(.*))?$/s;
const FIELD = /^__(elf|section|segment)_(\w+)$/;
const LARGEST_ALIGNMENT = 2 ** 24;
const OFFSET_LABEL = /^\.CUASM_OFFSET_LABEL\..*\.EIATTR_(\w+)\.[^.]*$/;

export function refuse(message: string, { location }: Pick<Written, 'location'>): never {
  throw new InputError({ message, location });
}

export function unquoted(text: string): string {
  return text.trim().replace(/^"(.*)"$/, '$1');
}

export function wholeNumber(written: Written): number {
  const value = /^(0x[\da-f]+|\d+)$/i.test(written.text) ? Number(written.text) : NaN;
  return Number.isSafeInteger(value)
    ? value
    : refuse(`\`${written.text}\` is not a whole number`, written);
}

function alignmentIn(written: Written): number {
  const bytes = wholeNumber(written);
  if (bytes <= LARGEST_ALIGNMENT && (bytes & (bytes - 1)) === 0) return bytes;
  return refuse('an alignment must be a power of two, of at most 16 MiB', written);
}

function currentSection({ sections }: CuasmFile, line: Written): CuasmSection {
  return sections.at(-1) ?? refuse('this needs a `.section` before it', line);
}

function addLabel(file: CuasmFile, name: string, line: Written): void {
  const section = currentSection(file, line);
  const instruction = section.instructions.length;
  const attribute = OFFSET_LABEL.exec(name)?.[1];
  if (attribute !== undefined) section.listed.push([{ ...line, text: attribute }, instruction]);
  else if (file.labels.has(name)) refuse(`there is a label \`${name}\` already`, line);
  else file.labels.set(name, { section, dataOffset: section.dataBytes, instruction });
}

function addData(section: CuasmSection, name: string, argument: Written): void {
  const size = VALUE_BYTES.get(name);
  if (size !== undefined) {
    for (const text of argument.text.split(',')) {
      section.values.push({ ...argument, text: text.trim(), offset: section.dataBytes, size });
      section.dataBytes += size;
    }
  } else if (name === 'zero') {
    section.dataBytes += wholeNumber(argument);
  } else if (name === 'align') {
    // The first one is the section's own alignment.
    if (!section.fields.has(name)) section.fields.set(name, argument);
    section.dataBytes = alignUp(section.dataBytes, alignmentIn(argument));
  } else if (name === 'sectioninfo' || name === 'sectionflags') {
    section.fields.set(name, argument);
  } else {
    refuse(`unknown directive \`.${name}\``, argument);
  }
  if (section.dataBytes > MOST_FILE_BYTES) refuse('the section is larger than 1 GiB', argument);
}

function currentSegment({ segments }: CuasmFile, line: Written): HeaderFields {
  return segments.at(-1) ?? refuse('this needs a `.__segment` before it', line);
}

function addField(file: CuasmFile, [, owner, key]: RegExpExecArray, argument: Written): void {
  if (owner === 'elf') file.header.set(key, argument);
  else if (owner === 'section') currentSection(file, argument).fields.set(key, argument);
  else currentSegment(file, argument).set(key, argument);
}

function addDirective(file: CuasmFile, name: string, argument: Written): void {
  const field = FIELD.exec(name);
  const comma = `${argument.text},`.indexOf(',');
  const first = unquoted(argument.text.slice(0, comma));
  const rest = { ...argument, text: argument.text.slice(comma + 1).trim() };
  if (field) {
    addField(file, field, argument);
  } else if (name === 'section') {
    const contents = { fields: new Map(), values: [], instructions: [], listed: [], dataBytes: 0 };
    file.sections.push({ name: first, location: argument.location, ...contents });
  } else if (name === '__segment') {
    file.segments.push(
      new Map(Object.entries({ type: { ...argument, text: first }, flags: rest })),
    );
  } else if (name === 'size') {
    file.sizes.set(first, rest);
  } else if (!REDUNDANT.includes(name)) {
    addData(currentSection(file, argument), name, argument);
  }
}

export function scanCuasm(source: string, name: string): CuasmFile {
  const start = { file: name, line: 1, column: 1 };
  const file: CuasmFile = {
    start,
    header: new Map(),
    sections: [],
    segments: [],
    labels: new Map(),
    sizes: new Map(),
  };
  source.split('\n').forEach((whole, index) => {
    const column = Math.max(0, whole.search(/\S/)) + 1;
    const location = { file: name, line: index + 1, column, text: whole };
    if (whole.length > LONGEST_LINE) refuse('the line is too long', { location });
    const text = whole.replace(COMMENT, (found) => (found.startsWith('"') ? found : ' ')).trim();
    const directive = DIRECTIVE.exec(text);
    if (text === '') return;
    if (/^\S+:$/.test(text)) addLabel(file, text.slice(0, -1), { text, location });
    else if (directive) addDirective(file, directive[1], { text: directive[2] ?? '', location });
    else currentSection(file, { text, location }).instructions.push({ text, location });
  });
  return file;
}
