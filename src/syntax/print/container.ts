/** A cubin's plan as source. */
import { ATTRIBUTE_FORMATS, ATTRIBUTES, readWords } from '../../object/cubin/attributes.js';
import {
  CUDA_SECTION_TYPES,
  CUDA_SYMBOL_TYPES,
  isDebugSection,
} from '../../object/cubin/constants.js';
import {
  SECTION_NAMES,
  type SectionContent,
  type CubinPlan,
  type DataItem,
  type Id,
  type Offset,
  type PlannedAttribute,
  type PlannedRelocation,
  type PlannedSection,
  type PlannedSymbol,
  type PlannedWord,
} from '../../object/cubin/plan.js';
import { RELOCATION_TYPES } from '../../object/cubin/relocations.js';
import { standardHeader } from '../../object/cubin/standard-plan.js';
import {
  FILE_TYPES,
  SECTION_FLAGS,
  SEGMENT_TYPES,
  SYMBOL_BINDINGS,
} from '../../object/elf/format.js';
import type { DraftSegment, ElfPlacement } from '../../object/elf/write.js';
import { hexDigits, utf8Text } from '../../support/bytes.js';
import { hex } from '../../support/text.js';
import { TABLE_KEYS } from '../declarations/container.js';
import { SECTION_END } from '../declarations/section-entries.js';
import { directive, named, number, option, quote, type Piece } from './text.js';
import { WORD_BYTES } from '../../target/arch.js';

const ROW_BYTES = 32;
const LINE_WIDTH = 100;

function printWord(word: PlannedWord): string {
  if (typeof word === 'number') return number(word);
  switch (word.kind) {
    case 'place':
      return word.name;
    case 'symbol':
      return quote(word.id);
    case 'string':
      return `string=${quote(word.text)}`;
  }
}

function printWords(words: readonly PlannedWord[]): Piece[] {
  const owners = words.map((word) =>
    typeof word === 'object' && word.kind === 'place' ? word.function : undefined,
  );
  return [
    words.map(printWord).join(', '),
    option(
      'in',
      owners.find((owner) => owner !== undefined),
    ),
  ];
}

function offsetOption(key: string, offset: Offset): Piece {
  return offset !== 0 && `${key}=${printWord(offset)}`;
}

function printPlacement(
  { order, padding, filler }: ElfPlacement = {},
  prefix: string = '',
): Piece[] {
  return [
    option(`${prefix}order`, order),
    option(`${prefix}padding`, padding),
    option(`${prefix}filler`, filler),
  ];
}

function printSymbol(symbol: PlannedSymbol): string {
  const { id, type, size = { kind: 'place', name: SECTION_END } } = symbol;
  return directive(
    'symbol',
    quote(id),
    named(CUDA_SYMBOL_TYPES, type),
    named(SYMBOL_BINDINGS, symbol.binding),
    option('section', symbol.section, type === CUDA_SYMBOL_TYPES.SECTION ? id : 0),
    offsetOption('value', symbol.value),
    offsetOption(typeof size === 'number' ? 'size' : 'end', size),
    option('other', symbol.other, 0),
    option('origin', symbol.origin),
    option('name_at', symbol.nameOffset),
  );
}

function printRelocation({ offset, type, symbol, addend }: PlannedRelocation): string {
  const pieces = [printWord(offset), named(RELOCATION_TYPES, type), symbol !== 0 && quote(symbol)];
  return directive('relocation', ...pieces, offsetOption('addend', addend));
}

function printAttribute(attribute: PlannedAttribute): string {
  const code = named(ATTRIBUTES, attribute.code);
  if (attribute.kind === 'omitted') return directive('omitted', code);
  if (attribute.kind === 'derived') {
    return directive('derived', code, attribute.symbol !== undefined && quote(attribute.symbol));
  }
  const { format, value, words } = attribute;
  if (words.length > 0) return directive('attribute', code, ...printWords(words));
  const assumed = format === ATTRIBUTE_FORMATS.flag ? 0 : undefined;
  return directive('attribute', code, option(named(ATTRIBUTE_FORMATS, format), value, assumed));
}

function printStrings(strings: readonly string[]): string[] {
  const rows: string[] = [];
  for (const text of strings.map(quote)) {
    const last = rows.length - 1;
    if (last >= 0 && rows[last].length + text.length < LINE_WIDTH) rows[last] += `, ${text}`;
    else rows.push(directive('strings', text));
  }
  return rows;
}

/** Embedded PTX and tables of names read best as text, one line or name to a directive. */
function printText(bytes: Uint8Array): string[] | undefined {
  const letters = bytes.reduce((count, byte) => count + Number(byte >= ' '.charCodeAt(0)), 0);
  if (bytes.some((byte) => byte > 0x7f) || letters < bytes.length * 0.7) return undefined;
  const pieces = utf8Text(bytes).match(/[^\0\n]{1,4096}[\0\n]*|[\0\n]+/g) ?? [];
  return pieces.map((piece) => directive('ascii', quote(piece)));
}

function printBytes(bytes: Uint8Array, asWords: boolean): string[] {
  const rows: string[] = [];
  let zeros = 0;
  for (let offset = 0; offset < bytes.length; offset += ROW_BYTES) {
    const row = bytes.subarray(offset, offset + ROW_BYTES);
    zeros = row.every((byte) => byte === 0) ? zeros + row.length : 0;
    if (zeros > row.length) rows.pop();
    if (zeros > 0) rows.push(directive('zero', String(zeros)));
    else if (asWords && row.length % WORD_BYTES === 0)
      rows.push(directive('word', readWords(row).map(hex).join(', ')));
    else rows.push(directive('bytes', quote(hexDigits(row).replace(/.{8}(?!$)/g, '$& '))));
  }
  return rows;
}

function printItem(section: PlannedSection, item: DataItem): string[] {
  if (typeof item === 'number') return [directive('zero', String(item))];
  if (!(item instanceof Uint8Array)) return [directive('word', ...printWords(item))];
  const text = isDebugSection({ name: section.id }) ? printText(item) : undefined;
  return text ?? printBytes(item, (section.flags & SECTION_FLAGS.allocate) !== 0);
}

function printEntries(section: PlannedSection): string[] {
  const { content } = section;
  switch (content.kind) {
    case 'strings':
      return printStrings(content.strings);
    case 'symbols':
      return content.symbols.map(printSymbol);
    case 'relocations':
      return content.relocations.map(printRelocation);
    case 'attributes':
      return content.attributes.map(printAttribute);
    case 'data':
      return content.items.flatMap((item) => printItem(section, item));
    case 'code':
    case 'parameters':
    case 'shared':
      return [];
  }
}

function contentOptions(content: SectionContent): Piece[] {
  if (content.kind === 'parameters' || content.kind === 'shared') {
    return [`holds=${content.kind}`, option('extra', content.extra, 0)];
  }
  if (content.kind !== 'code') return [];
  return [
    option('code', content.function),
    option('symbol', content.symbol, content.function),
    option('registers', content.registers, 'counted'),
    option('barriers', content.barriers, 'counted'),
    option('origin_size', content.originSize),
  ];
}

function printSection(section: PlannedSection): string[] {
  const heading = directive(
    'section',
    quote(section.id),
    named(CUDA_SECTION_TYPES, section.type),
    ...contentOptions(section.content),
    option('flags', section.flags, 0),
    option('address', section.address, 0),
    option('align', section.alignment, 1),
    option('entry_size', section.entrySize, 0),
    option('link', section.link, 0),
    option('info', section.info, section.content.kind === 'symbols' ? undefined : 0),
    option('name_at', section.nameOffset),
    option('same_as', section.sameAs),
    ...printPlacement(section),
  );
  return [heading, ...printEntries(section).map((line) => `    ${line}`)];
}

function printSegment({ covers, ...segment }: DraftSegment<Id>): string {
  const extent =
    covers === 'headers'
      ? ['holds=headers']
      : [option('from', covers?.[0]), option('to', covers?.[1], covers?.[0])];
  return directive(
    'segment',
    named(SEGMENT_TYPES, segment.type),
    ...extent,
    option('flags', segment.flags, 0),
    option('align', segment.alignment, 1),
    option('address', segment.address, 0),
    option('physical_address', segment.physicalAddress, 0),
    option('extra_offset', segment.extraOffset, 0),
    option('extra_file', segment.extraFileSize, 0),
    option('extra_memory', segment.extraMemorySize, 0),
  );
}

export function printPlan(plan: CubinPlan): string[] {
  const { arch, header, names, sections, segments } = plan;
  const standard = standardHeader(arch, header.wide);
  const heading = directive(
    'elf',
    named(FILE_TYPES, header.type),
    option('os_abi', header.osAbi, standard.osAbi),
    option('abi', header.abiVersion, standard.abiVersion),
    option('version', header.version, standard.version),
    option('flags', header.flags),
    option('entry', header.entry, 0),
    option('names', names, SECTION_NAMES),
    option('segment_size', header.segmentBytes),
    ...printPlacement(header.sectionTable, TABLE_KEYS.sectionTable),
    ...printPlacement(header.segmentTable, TABLE_KEYS.segmentTable),
    option('trailer', header.trailer),
    option('copy_digest', plan.copyDigest),
  );
  return [heading, ...sections.flatMap(printSection), ...segments.map(printSegment)];
}
