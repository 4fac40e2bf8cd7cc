/** A whole ELF file in memory, with its symbols and relocations read. */
import { checkRange, damaged, memorySource } from '../byte-source.js';
import {
  EXTENDED_INDEX,
  formatsOf,
  SECTION_TYPES,
  symbolKindOf,
  viewOf,
  type SegmentRecord,
  type SymbolRecord,
} from './format.js';
import {
  readElfOutline,
  readSegments,
  withNames,
  type ElfHeader,
  type SectionHeader,
} from './read.js';

export interface ElfSection extends SectionHeader {
  readonly index: number;
  /** Empty for a section that takes no room in the file. */
  readonly bytes: Uint8Array;
}

export interface ElfSymbol extends SymbolRecord {
  readonly name: string;
  readonly index: number;
  readonly type: number;
  readonly binding: number;
}

export interface ElfRelocation {
  readonly offset: number;
  readonly type: number;
  readonly symbol: ElfSymbol;
  /** Absent in a REL section, where the addend is whatever the patched field holds. */
  readonly addend?: number;
  /** The section that lists it, and its place in that list. */
  readonly table: ElfSection;
  readonly index: number;
}

export interface ElfFile {
  /** What messages call it. */
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly header: ElfHeader;
  readonly sections: readonly ElfSection[];
  readonly segments: readonly SegmentRecord[];
  readonly symbolTable?: ElfSection;
  readonly symbols: readonly ElfSymbol[];
}

/** NVIDIA's relocatable files have types of their own for global, local and shared memory. */
const EMPTY_TYPES: readonly number[] = [
  SECTION_TYPES.NULL,
  SECTION_TYPES.NOBITS,
  0x70000007,
  0x70000009,
  0x7000000a,
];

export function occupiesFile(type: number): boolean {
  return !EMPTY_TYPES.includes(type);
}

export function isRelocationTable({ type }: { readonly type: number }): boolean {
  return type === SECTION_TYPES.REL || type === SECTION_TYPES.RELA;
}

/** Newer chips' cubins list some bytes under two sections, but none lists them this often. */
const LARGEST_OVERLAP = 4;

/** No real file has a field too large for a number to hold exactly. */
function requireExact(name: string, records: readonly object[]): void {
  const isInexact = (value: unknown): boolean =>
    typeof value === 'number' && !Number.isSafeInteger(value);
  if (records.some((record) => Object.values(record).some(isInexact))) {
    throw damaged(name, 'one of its addresses or sizes is absurdly large');
  }
}

function readSymbols(
  file: Pick<ElfFile, 'name' | 'header' | 'sections'>,
  table: ElfSection,
): ElfSymbol[] {
  const names = file.sections[table.link];
  if (names?.type !== SECTION_TYPES.STRTAB) throw damaged(file.name, 'its symbols have no names');
  const extended = file.sections.find(({ type }) => type === SECTION_TYPES.SYMTAB_SHNDX)?.bytes;
  const records = formatsOf(file.header.wide).symbol.readAll(table.bytes);
  return withNames(file.name, records, names.bytes).map((record, index) => {
    const isExtended =
      record.section === EXTENDED_INDEX && extended && index * 4 + 4 <= extended.length;
    const section = isExtended ? viewOf(extended).getUint32(index * 4, true) : record.section;
    return { ...record, section, index, ...symbolKindOf(record) };
  });
}

export function readElfFile(bytes: Uint8Array, name: string): ElfFile {
  const source = memorySource(name, bytes);
  const outline = readElfOutline(source);
  let listedBytes = 0;
  const sections = outline.sections.map((section, index): ElfSection => {
    const size = occupiesFile(section.type) ? section.size : 0;
    if (size > 0) checkRange(source, section.offset, size, `section ${index}`);
    listedBytes += size;
    return { ...section, index, bytes: bytes.subarray(section.offset, section.offset + size) };
  });
  if (listedBytes > bytes.length * LARGEST_OVERLAP) throw damaged(name, 'its sections overlap');
  const { header } = outline;
  const symbolTable = sections.find(({ type }) => type === SECTION_TYPES.SYMTAB);
  const symbols = symbolTable ? readSymbols({ name, header, sections }, symbolTable) : [];
  const segments = readSegments(source, header);
  requireExact(name, [header, ...outline.sections, ...segments, ...symbols]);
  return { name, bytes, header, sections, segments, symbolTable, symbols };
}

export function readRelocations(file: ElfFile, table: ElfSection): ElfRelocation[] {
  const formats = formatsOf(file.header.wide);
  const records: { offset: number; info: number; addend?: number }[] =
    table.type === SECTION_TYPES.RELA
      ? formats.relocationWithAddend.readAll(table.bytes)
      : formats.relocation.readAll(table.bytes);
  requireExact(file.name, records);
  return records.map(({ offset, info, addend }, index) => {
    const symbol = file.symbols[Math.floor(info / formats.relocationTypes)];
    if (!symbol) throw damaged(file.name, `a relocation in section ${table.index} has no symbol`);
    return { offset, type: info % formats.relocationTypes, symbol, addend, table, index };
  });
}
