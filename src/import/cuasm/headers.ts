/** The ELF header, section headers and program headers, from the fields that the text gives. */
import { CUDA_MACHINE } from '../../object/cubin/chip.js';
import { CODE_HEADER, CUDA_SECTION_TYPES } from '../../object/cubin/constants.js';
import { MOST_REGISTERS } from '../../object/cubin/read-info.js';
import { FILE_TYPES, formatsOf, SEGMENT_TYPES } from '../../object/elf/format.js';
import {
  headerBytes,
  type DraftHeader,
  type DraftSection,
  type DraftSegment,
} from '../../object/elf/write.js';
import type { SourceLocation } from '../../support/errors.js';
import {
  refuse,
  unquoted,
  wholeNumber,
  type CuasmFile,
  type CuasmSection,
  type HeaderFields,
} from './scan.js';

function prefixed(prefix: string, table: Readonly<Record<string, number>>): [string, number][] {
  return Object.entries(table).map(([name, value]) => [prefix + name, value]);
}

const CONSTANTS = new Map([
  ...prefixed('ET_', FILE_TYPES),
  ...prefixed('SHT_', CUDA_SECTION_TYPES),
  ...prefixed('PT_', SEGMENT_TYPES),
  ['EM_CUDA', CUDA_MACHINE],
]);

export function field(
  fields: HeaderFields,
  key: string,
  location: SourceLocation,
  assumed?: number,
): number {
  const written = fields.get(key);
  if (!written) return assumed ?? refuse(`this header has no \`${key}\` field`, { location });
  return CONSTANTS.get(unquoted(written.text)) ?? wholeNumber(written);
}

export function readHeader({ header, start, segments }: CuasmFile): DraftHeader {
  const read = (key: string, assumed?: number): number => field(header, key, start, assumed);
  const wide = read('ehsize', headerBytes(true)) === headerBytes(true);
  return {
    wide,
    osAbi: read('ident_osabi'),
    abiVersion: read('ident_abiversion'),
    type: read('type'),
    machine: read('machine'),
    version: read('version'),
    entry: read('entry', 0),
    flags: read('flags'),
    segmentBytes:
      segments.length > 0 ? undefined : read('phentsize', formatsOf(wide).segment.bytes),
  };
}

/** The count in `@"SHI_REGISTERS=24"` or `@"SHF_BARRIERS=1"`, which overrides the header's own bits. */
function withCount(
  bits: number,
  section: CuasmSection,
  key: string,
  shift: number,
  most: number,
): number {
  const written = section.fields.get(key);
  const digits = written && /(?:SHI_REGISTERS|SHF_BARRIERS)=(\d+)/.exec(written.text)?.[1];
  if (!digits) return bits;
  if (Number(digits) > most) refuse(`the count must be at most ${most}`, written);
  return bits + (Number(digits) - ((bits >>> shift) & most)) * 2 ** shift;
}

export type WrittenSectionHeader = Omit<DraftSection, 'bytes' | 'size'>;

export function readSectionHeader(section: CuasmSection): WrittenSectionHeader {
  const read = (key: string, assumed?: number): number =>
    field(section.fields, key, section.location, assumed);
  const { registersShift, barriersShift, barriersMask } = CODE_HEADER;
  return {
    nameOffset: read('name'),
    type: read('type'),
    flags: withCount(read('flags', 0), section, 'sectionflags', barriersShift, barriersMask),
    address: read('addr', 0),
    link: read('link', 0),
    info: withCount(read('info', 0), section, 'sectioninfo', registersShift, MOST_REGISTERS),
    alignment: read('align', 0),
    entrySize: read('entsize', 0),
  };
}

export function readSegment({ sections, start }: CuasmFile, fields: HeaderFields): DraftSegment {
  const read = (key: string): number => field(fields, key, start, 0);
  const [first, last] = ['startsection', 'endsection'].map((key) => {
    const written = fields.get(key);
    const index = written && sections.findIndex(({ name }) => name === unquoted(written.text));
    // CuAssembler has a name of its own for the program headers.
    if (written && index === -1 && !written.text.includes('@'))
      refuse('there is no such section', written);
    return index ?? -1;
  });
  const unnamed = read('filesz') > 0 ? 'headers' : undefined;
  return {
    type: read('type'),
    flags: read('flags'),
    alignment: read('align'),
    address: read('vaddr'),
    physicalAddress: read('paddr'),
    covers: first >= 0 && last >= 0 ? [first, last] : unnamed,
  };
}
