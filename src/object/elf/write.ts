/** Lays out an ELF file. Every offset follows from the sizes, so any section can grow or shrink. */
import { alignUp } from '../../support/align.js';
import { InputError } from '../../support/errors.js';
import { occupiesFile } from './file.js';
import {
  ELF_MAGIC,
  EXTENDED_INDEX,
  FIRST_RESERVED_INDEX,
  formatsOf,
  IDENTITY_BYTES,
  viewOf,
  type SectionRecord,
  type SegmentRecord,
} from './format.js';

/** Where a section or a table of headers lies, when it does not simply follow the one before. */
export interface ElfPlacement {
  /** Parts are laid out in the order of this number. A section's is its index unless given. */
  readonly order?: number;
  /** Bytes to skip after aligning. */
  readonly padding?: number;
  /** What the gap before it holds, in place of zeros. */
  readonly filler?: Uint8Array;
}

export interface DraftHeader {
  readonly wide: boolean;
  readonly osAbi: number;
  readonly abiVersion: number;
  readonly type: number;
  readonly machine: number;
  readonly version: number;
  readonly entry: number;
  readonly flags: number;
  /** Some tools leave the size of a program header at zero when there are none. */
  readonly segmentBytes?: number;
  readonly sectionTable?: ElfPlacement;
  readonly segmentTable?: ElfPlacement;
  /** What follows the last part. */
  readonly trailer?: Uint8Array;
}

export interface DraftSection extends Omit<SectionRecord, 'offset'>, ElfPlacement {
  /** Zeros make up whatever it lacks of the size. */
  readonly bytes: Uint8Array;
  /** The index of a section whose offset and size it takes, in place of any bytes of its own. */
  readonly sameAs?: number;
}

export interface DraftSegment<Section = number> {
  readonly type: number;
  readonly flags: number;
  readonly alignment: number;
  readonly address?: number;
  readonly physicalAddress?: number;
  /** The first and last of a run of sections, or the program headers. Absent: no part of the file. */
  readonly covers?: readonly [Section, Section] | 'headers';
  /** Added to the offset and sizes that follow from what it covers. */
  readonly extraOffset?: number;
  readonly extraFileSize?: number;
  readonly extraMemorySize?: number;
}

export interface ElfDraft {
  readonly header: DraftHeader;
  /** By index, with the null section first. */
  readonly sections: readonly DraftSection[];
  readonly namesIndex: number;
  readonly segments: readonly DraftSegment[];
}

/** A stretch of the file. */
export interface FilePart extends ElfPlacement {
  readonly order: number;
  readonly alignment: number;
  readonly fileBytes: number;
}

export const MOST_FILE_BYTES = 1 << 30;
const ELF_VERSION = 1;

export function checkCubinSize(bytes: number): void {
  if (bytes > MOST_FILE_BYTES) throw new InputError('the cubin would be larger than 1 GiB');
}

export function headerBytes(wide: boolean): number {
  return IDENTITY_BYTES + formatsOf(wide).header.bytes;
}

/** The sections after the null one, then the section table, then the program headers if any. */
export function partsOf(
  header: Pick<DraftHeader, 'wide' | 'sectionTable' | 'segmentTable'>,
  sections: readonly (Pick<DraftSection, 'type' | 'size' | 'alignment' | 'sameAs'> &
    ElfPlacement)[],
  segmentCount: number,
): FilePart[] {
  const formats = formatsOf(header.wide);
  const parts = sections
    .slice(1)
    .map(({ type, size, alignment, order, padding, filler, sameAs }, index) => {
      const place = { order: order ?? index + 1, padding, filler };
      if (sameAs) return { ...place, alignment: 1, fileBytes: 0 };
      return { ...place, alignment, fileBytes: occupiesFile(type) ? size : 0 };
    });
  const table = (fileBytes: number, order: number, placement?: ElfPlacement): FilePart => {
    return {
      alignment: formats.addressBytes,
      fileBytes,
      ...placement,
      order: placement?.order ?? order,
    };
  };
  const count = sections.length;
  const sectionTable = table(count * formats.section.bytes, count, header.sectionTable);
  const segmentTable = table(segmentCount * formats.segment.bytes, count + 1, header.segmentTable);
  return [...parts, sectionTable, ...(segmentCount > 0 ? [segmentTable] : [])];
}

function placeParts(draft: ElfDraft): { offsets: number[]; bytes: Uint8Array } {
  const { header } = draft;
  const parts = partsOf(header, draft.sections, draft.segments.length);
  const offsets = parts.map(() => 0);
  const fillers: [Uint8Array, number][] = [];
  let end = headerBytes(header.wide);
  for (const index of [...parts.keys()].sort((a, b) => parts[a].order - parts[b].order)) {
    const { alignment, padding = 0, filler, fileBytes } = parts[index];
    const offset = Math.max(fileBytes > 0 ? end : 0, alignUp(end, alignment) + padding);
    if (filler) fillers.push([filler.subarray(0, Math.max(0, offset - end)), end]);
    offsets[index] = offset;
    end = Math.max(end, offset + fileBytes);
  }
  if (header.trailer) fillers.push([header.trailer, end]);
  end += header.trailer?.length ?? 0;
  checkCubinSize(end);
  const bytes = new Uint8Array(end);
  for (const [filler, offset] of fillers) bytes.set(filler, offset);
  return { offsets, bytes };
}

export type Extent = Pick<SegmentRecord, 'offset' | 'fileSize' | 'memorySize'>;
type PlacedSection = Pick<SectionRecord, 'type' | 'offset' | 'size' | 'alignment'>;

/** The extent of a segment once it takes in one more section. Memory also holds the empty ones. */
export function extend(extent: Extent, { type, offset, size, alignment }: PlacedSection): Extent {
  const start = offset - extent.offset;
  if (occupiesFile(type)) {
    return { offset: extent.offset, fileSize: start + size, memorySize: start + size };
  }
  const isFirstEmpty = extent.memorySize === extent.fileSize;
  const fileSize = isFirstEmpty ? start : extent.fileSize;
  const memoryStart = isFirstEmpty ? start : alignUp(extent.memorySize, alignment);
  return { offset: extent.offset, fileSize, memorySize: memoryStart + size };
}

export function emptyExtent(offset: number): Extent {
  return { offset, fileSize: 0, memorySize: 0 };
}

function segmentRecord(
  segment: DraftSegment,
  sections: readonly PlacedSection[],
  headers: Extent,
): SegmentRecord {
  const { covers, type, flags, alignment, address = 0, physicalAddress = 0 } = segment;
  let extent = covers === 'headers' ? headers : emptyExtent(0);
  if (covers && covers !== 'headers') {
    const [first, last] = covers;
    extent = sections.slice(first, last + 1).reduce(extend, emptyExtent(sections[first].offset));
  }
  return {
    ...{ type, flags, alignment, address, physicalAddress },
    offset: extent.offset + (segment.extraOffset ?? 0),
    fileSize: extent.fileSize + (segment.extraFileSize ?? 0),
    memorySize: extent.memorySize + (segment.extraMemorySize ?? 0),
  };
}

export function writeElf(draft: ElfDraft): Uint8Array {
  const { header, namesIndex, segments } = draft;
  const formats = formatsOf(header.wide);
  const { offsets, bytes } = placeParts(draft);
  const view = viewOf(bytes);
  const count = draft.sections.length;
  const [sectionTable, segmentTable = 0] = offsets.slice(count - 1);
  const isCountExtended = count >= FIRST_RESERVED_INDEX;
  const areNamesExtended = namesIndex >= FIRST_RESERVED_INDEX;

  bytes.set([...ELF_MAGIC, header.wide ? 2 : 1, 1, ELF_VERSION, header.osAbi, header.abiVersion]);
  formats.header.write(view, IDENTITY_BYTES, {
    ...header,
    sectionTable,
    segmentTable,
    headerBytes: headerBytes(header.wide),
    segmentBytes: header.segmentBytes ?? formats.segment.bytes,
    segmentCount: segments.length,
    sectionBytes: formats.section.bytes,
    sectionCount: isCountExtended ? 0 : count,
    namesIndex: areNamesExtended ? EXTENDED_INDEX : namesIndex,
  });

  const sections = draft.sections.map((section, index) => {
    if (index > 0) {
      const holder = section.sameAs ?? index;
      return { ...section, offset: offsets[holder - 1], size: draft.sections[holder].size };
    }
    const [size, link] = [isCountExtended ? count : 0, areNamesExtended ? namesIndex : 0];
    return { ...section, offset: 0, size, link };
  });
  sections.forEach((section, index) => {
    if (occupiesFile(section.type)) bytes.set(section.bytes, section.offset);
    formats.section.write(view, sectionTable + index * formats.section.bytes, section);
  });

  const tableBytes = segments.length * formats.segment.bytes;
  const headers = { offset: segmentTable, fileSize: tableBytes, memorySize: tableBytes };
  segments.forEach((segment, index) => {
    const record = segmentRecord(segment, sections, headers);
    formats.segment.write(view, segmentTable + index * formats.segment.bytes, record);
  });
  return bytes;
}
