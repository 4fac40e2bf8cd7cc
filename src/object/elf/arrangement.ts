/** The inverse of the writer's layout: what it must be told to put every part where a file has it. */
import { alignUp } from '../../support/align.js';
import { occupiesFile, type ElfFile, type ElfSection } from './file.js';
import { formatsOf, SECTION_FLAGS, SEGMENT_FLAGS, type SegmentRecord } from './format.js';
import {
  emptyExtent,
  extend,
  headerBytes,
  partsOf,
  type DraftHeader,
  type DraftSegment,
  type Extent,
  type ElfPlacement,
} from './write.js';

export interface Arrangement {
  readonly header: DraftHeader;
  /** By section index. */
  readonly placements: readonly ElfPlacement[];
  /** For a section that lies on the very bytes of an earlier one, the index of that one. */
  readonly originals: ReadonlyMap<number, number>;
  readonly segments: readonly DraftSegment[];
}

/** Many empty sections can share one offset. A segment opens with one of the first few. */
const MOST_OPENING_CANDIDATES = 4;
const MOST_MATCHED_SEGMENTS = 64;

/** The parts in file order. Tools that put the section table first leave the rest in order. */
function fileOrder(offsets: readonly number[], sectionTable: number): (number | undefined)[] {
  const ascending = (list: readonly number[]): boolean =>
    list.every((offset, index) => index === 0 || list[index - 1] <= offset);
  if (ascending(offsets)) return offsets.map(() => undefined);
  if (ascending([offsets[sectionTable], ...offsets.toSpliced(sectionTable, 1)])) {
    return offsets.map((_, index) => (index === sectionTable ? 0 : undefined));
  }
  const ranks = offsets.map(() => 0);
  [...offsets.keys()]
    .sort((a, b) => offsets[a] - offsets[b])
    .forEach((index, rank) => (ranks[index] = rank + 1));
  return ranks;
}

type SectionTest = (section: ElfSection) => boolean;

function findOriginals({ sections }: ElfFile, mayShare: SectionTest): Map<number, number> {
  const firsts = new Map<string, number>();
  const originals = new Map<number, number>();
  for (const section of sections.filter(({ type, index }) => index > 0 && occupiesFile(type))) {
    const extent = `${section.offset}+${section.size}`;
    const first = firsts.get(extent);
    if (first === undefined) firsts.set(extent, section.index);
    else if (mayShare(section) && !mayShare(sections[first])) originals.set(section.index, first);
  }
  return originals;
}

function placeParts(
  file: ElfFile,
  originals: ReadonlyMap<number, number>,
): { placements: ElfPlacement[]; end: number } {
  const { header, segments } = file;
  const sections = file.sections.map((each) => ({ ...each, sameAs: originals.get(each.index) }));
  const parts = partsOf({ wide: header.wide }, sections, segments.length);
  const tables = [header.sectionTable, header.segmentTable];
  const offsets = [...sections.slice(1).map(({ offset }) => offset), ...tables];
  // A section with no bytes of its own is an empty part, at the end of the part before it.
  for (const index of originals.keys()) {
    offsets[index - 1] = offsets[index - 2] + parts[index - 2].fileBytes;
  }
  const orders = fileOrder(offsets.slice(0, parts.length), sections.length - 1);
  const orderOf = (index: number): number => orders[index] ?? parts[index].order;
  const placements: ElfPlacement[] = parts.map(() => ({}));
  let end = headerBytes(header.wide);
  for (const index of [...parts.keys()].sort((a, b) => orderOf(a) - orderOf(b))) {
    const gap = file.bytes.subarray(end, offsets[index]);
    placements[index] = {
      order: orders[index],
      padding: offsets[index] - alignUp(end, parts[index].alignment) || undefined,
      filler: gap.some((byte) => byte !== 0) ? gap : undefined,
    };
    end = Math.max(end, offsets[index] + parts[index].fileBytes);
  }
  return { placements, end };
}

function mayCover(segment: SegmentRecord, { flags }: ElfSection): boolean {
  const isWritable = (flags & SECTION_FLAGS.write) !== 0;
  const wanted = (segment.flags & SEGMENT_FLAGS.write) !== 0;
  return (flags & SECTION_FLAGS.allocate) !== 0 && isWritable === wanted;
}

function distance(segment: SegmentRecord, { fileSize, memorySize }: Extent): number {
  return Math.abs(segment.fileSize - fileSize) + Math.abs(segment.memorySize - memorySize);
}

type Cover = Pick<DraftSegment, 'covers'> & { readonly extent: Extent };

/** The run of sections whose extent is nearest to the segment's. */
function bestCover(file: ElfFile, segment: SegmentRecord): Cover {
  const { header, sections, segments } = file;
  if (segment.offset === header.segmentTable) {
    const size = segments.length * formatsOf(header.wide).segment.bytes;
    const extent = { offset: segment.offset, fileSize: size, memorySize: size };
    if (distance(segment, extent) === 0) return { covers: 'headers', extent };
  }
  const openings = sections.filter(
    (each) => each.offset === segment.offset && mayCover(segment, each),
  );
  let best: Cover = { extent: emptyExtent(0) };
  for (const first of openings.slice(0, MOST_OPENING_CANDIDATES)) {
    let extent = emptyExtent(first.offset);
    for (const last of sections.slice(first.index)) {
      extent = extend(extent, last);
      const isBetter = !best.covers || distance(segment, extent) < distance(segment, best.extent);
      if (isBetter && mayCover(segment, last)) best = { covers: [first.index, last.index], extent };
    }
  }
  return best;
}

function arrangeSegment(file: ElfFile, segment: SegmentRecord, index: number): DraftSegment {
  const { covers, extent }: Cover =
    index < MOST_MATCHED_SEGMENTS ? bestCover(file, segment) : { extent: emptyExtent(0) };
  const { type, flags, alignment, address, physicalAddress } = segment;
  return {
    ...{ type, flags, alignment, address, physicalAddress, covers },
    extraOffset: segment.offset - extent.offset,
    extraFileSize: segment.fileSize - extent.fileSize,
    extraMemorySize: segment.memorySize - extent.memorySize,
  };
}

/** `mayShare` picks the sections that may lie on the bytes of another. */
export function arrangementOf(file: ElfFile, mayShare: SectionTest = () => false): Arrangement {
  const { wide, osAbi, abiVersion, type, machine, version, entry, flags, segmentBytes } =
    file.header;
  const originals = findOriginals(file, mayShare);
  const { placements, end } = placeParts(file, originals);
  const [sectionTable, segmentTable] = placements.slice(file.sections.length - 1);
  return {
    header: {
      ...{ wide, osAbi, abiVersion, type, machine, version, entry, flags },
      segmentBytes: segmentBytes === formatsOf(wide).segment.bytes ? undefined : segmentBytes,
      sectionTable,
      segmentTable,
      trailer: end < file.bytes.length ? file.bytes.subarray(end) : undefined,
    },
    placements: [{}, ...placements],
    originals,
    segments: file.segments.map((segment, index) => arrangeSegment(file, segment, index)),
  };
}
