/** Reads ELF files. Every offset and count comes from the file, so each is checked before use. */
import { InputError } from '../../support/errors.js';
import { checkRange, damaged, type ByteSource } from '../byte-source.js';
import {
  ELF_MAGIC,
  EXTENDED_INDEX,
  formatsOf,
  IDENTITY_BYTES,
  SECTION_TYPES,
  type HeaderRecord,
  type RecordFormat,
  type SectionRecord,
  type SegmentRecord,
} from './format.js';
import { stringAt } from './strings.js';

export interface ElfHeader extends HeaderRecord {
  /** The 64-bit class. */
  readonly wide: boolean;
  readonly osAbi: number;
  readonly abiVersion: number;
}

export interface SectionHeader extends SectionRecord {
  readonly name: string;
}

export interface ElfOutline {
  readonly header: ElfHeader;
  /** By index, so the first is the null section. */
  readonly sections: readonly SectionHeader[];
}

/** Names may overlap in their table, but not so much that reading them takes quadratic time. */
const NAME_BYTES_PER_TABLE_BYTE = 64;

export function isElf(bytes: Uint8Array): boolean {
  return ELF_MAGIC.every((byte, index) => bytes[index] === byte);
}

export function readElfHeader(source: ByteSource): ElfHeader {
  checkRange(source, 0, IDENTITY_BYTES, 'the ELF header');
  const identity = source.read(0, IDENTITY_BYTES);
  if (!isElf(identity)) throw new InputError(`${source.name} is not an ELF file`);
  const [elfClass, byteOrder, , osAbi, abiVersion] = identity.subarray(ELF_MAGIC.length);
  if (elfClass !== 1 && elfClass !== 2) throw damaged(source.name, `ELF has no class ${elfClass}`);
  if (byteOrder !== 1) throw new InputError(`${source.name} is not a little-endian ELF file`);
  const wide = elfClass === 2;
  const format = formatsOf(wide).header;
  const [record] = readTable(source, format, IDENTITY_BYTES, 1, 'the ELF header');
  return { ...record, wide, osAbi, abiVersion };
}

function readTable<Name extends string>(
  source: ByteSource,
  format: RecordFormat<Name>,
  offset: number,
  count: number,
  what: string,
): Record<Name, number>[] {
  checkRange(source, offset, count * format.bytes, what);
  return format.readAll(source.read(offset, count * format.bytes));
}

/** Gives each record the name that it points at. */
export function withNames<Entry extends { nameOffset: number }>(
  fileName: string,
  records: readonly Entry[],
  table: Uint8Array,
): (Entry & { name: string })[] {
  let budget = table.length * NAME_BYTES_PER_TABLE_BYTE;
  const ended = table.subarray(0, table.lastIndexOf(0) + 1);
  return records.map((record) => {
    const name = stringAt(ended, record.nameOffset)?.text;
    if (name === undefined && record.nameOffset !== 0) {
      throw damaged(fileName, 'a name lies outside its string table');
    }
    budget -= name?.length ?? 0;
    if (budget < 0) throw damaged(fileName, 'its names overlap absurdly');
    return Object.assign(record, { name: name ?? '' });
  });
}

function readSectionRecords(source: ByteSource, header: ElfHeader): SectionRecord[] {
  if (header.sectionTable === 0) return [];
  const format = formatsOf(header.wide).section;
  if (header.sectionBytes !== format.bytes) {
    throw damaged(source.name, `its section headers claim ${header.sectionBytes} bytes each`);
  }
  const read = (count: number): SectionRecord[] =>
    readTable(source, format, header.sectionTable, count, 'the section table');
  // A count too large for the header is kept in the null section.
  return read(header.sectionCount || read(1)[0].size);
}

/** The index of the section that holds the sections' names. */
export function namesIndexOf(header: ElfHeader, sections: readonly SectionRecord[]): number {
  return header.namesIndex === EXTENDED_INDEX ? sections[0].link : header.namesIndex;
}

/** Reads the header and the section table, and none of the sections' contents but their names. */
export function readElfOutline(source: ByteSource): ElfOutline {
  const header = readElfHeader(source);
  const records = readSectionRecords(source, header);
  if (records.length === 0) return { header, sections: [] };
  const names = records[namesIndexOf(header, records)];
  if (names?.type !== SECTION_TYPES.STRTAB) {
    throw damaged(source.name, 'it has no table of section names');
  }
  checkRange(source, names.offset, names.size, 'the table of section names');
  const table = source.read(names.offset, names.size);
  return { header, sections: withNames(source.name, records, table) };
}

export function readSegments(source: ByteSource, header: ElfHeader): SegmentRecord[] {
  if (header.segmentCount === 0) return [];
  const format = formatsOf(header.wide).segment;
  return readTable(source, format, header.segmentTable, header.segmentCount, 'the program headers');
}
