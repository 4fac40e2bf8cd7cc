/** Tells binary files apart by their first bytes, and finds the device code in each kind. */
import { checkRange, damaged, sliceSource, startsWith, type ByteSource } from './byte-source.js';
import { chipOf, CUDA_MACHINE } from './cubin/chip.js';
import { isElf, readElfHeader, readElfOutline } from './elf/read.js';
import { checkEntryCount, isFatbin, readFatbins, type FatbinEntry } from './fatbin/entries.js';
import { archiveMembers, isArchive } from './host/archive.js';
import { searchForFatbins } from './host/search.js';
import { isWindowsBinary, windowsSections, type HostSection } from './host/windows.js';

export interface Container {
  readonly kind: 'cubin' | 'fatbin' | 'host' | 'archive';
  /** A bare cubin is its own single entry. */
  readonly entries: readonly FatbinEntry[];
}

/**
 * Linked code, and else code compiled with `-rdc`, as cuobjdump chooses. A Windows executable
 * keeps only eight characters of a section's name.
 */
const FATBIN_SECTIONS = [
  ['.nv_fatbin', '.nv_fatb'],
  ['__nv_relfatbin', '__nv_rel'],
];
const MACH_O_MAGIC = '\xcf\xfa\xed\xfe';
const ELF_MAGIC_BYTES = 4;

function hostEntries(source: ByteSource, sections: readonly HostSection[]): FatbinEntry[] {
  for (const names of FATBIN_SECTIONS) {
    const holders = sections.filter(({ name, size }) => names.includes(name) && size > 0);
    if (holders.length === 0) continue;
    if (holders.reduce((sum, { size }) => sum + size, 0) > source.size) {
      throw damaged(source.name, 'its device code would be larger than the file');
    }
    return holders.flatMap(({ name, offset, size }) => {
      checkRange(source, offset, size, `section ${name}`);
      return readFatbins(sliceSource(source, offset, size));
    });
  }
  return searchForFatbins(source);
}

function readElfFile(source: ByteSource): Container {
  const header = readElfHeader(source);
  if (header.machine !== CUDA_MACHINE) {
    return { kind: 'host', entries: hostEntries(source, readElfOutline(source).sections) };
  }
  const entry: FatbinEntry = {
    format: 'cubin',
    chip: chipOf(header),
    compression: 'none',
    size: source.size,
    payload: source,
  };
  return { kind: 'cubin', entries: [entry] };
}

function readSingleFile(source: ByteSource): Container | undefined {
  if (isElf(source.read(0, Math.min(source.size, ELF_MAGIC_BYTES)))) return readElfFile(source);
  if (isFatbin(source)) return { kind: 'fatbin', entries: readFatbins(source) };
  if (isWindowsBinary(source)) {
    return { kind: 'host', entries: hostEntries(source, windowsSections(source)) };
  }
  if (startsWith(source, MACH_O_MAGIC)) return { kind: 'host', entries: searchForFatbins(source) };
  return undefined;
}

/** Reads headers only. Gives nothing for a file of any other kind, such as text. */
export function readContainer(source: ByteSource): Container | undefined {
  if (!isArchive(source)) return readSingleFile(source);
  let count = 0;
  const entries = archiveMembers(source).flatMap((member) => {
    const found = readSingleFile(member)?.entries ?? [];
    count += found.length;
    checkEntryCount(source, count);
    return found;
  });
  return { kind: 'archive', entries };
}
