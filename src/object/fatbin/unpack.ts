import { InputError } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import { checkedSource, damaged, sliceSource, type ByteSource } from '../byte-source.js';
import type { FatbinEntry } from './entries.js';
import { LZ4_BEST_RATIO, unpackLz4 } from './lz4.js';
import { prepareZstd, unpackZstd, unpackZstdStart } from './zstd.js';

const LARGEST_ENTRY_BYTES = 512 << 20;

/** Must finish before any of these entries is unpacked. */
export async function prepareToUnpack(entries: readonly FatbinEntry[]): Promise<void> {
  if (entries.some((entry) => entry.compression === 'zstd')) await prepareZstd();
}

/** Refuses a size that cannot be true, before any memory is spent on it. */
export function checkClaimedSize({ chip, compression, size, payload }: FatbinEntry): void {
  const claim = `an entry for ${chip} claims ${plural(size, 'byte')}`;
  if (size > LARGEST_ENTRY_BYTES) {
    throw new InputError({
      message: `${payload.name} is damaged or too large: ${claim}`,
      notes: [`the limit is ${LARGEST_ENTRY_BYTES >> 20} MiB`],
    });
  }
  if (compression === 'lz4' && size > payload.size * LZ4_BEST_RATIO) {
    throw damaged(payload.name, `${claim}, more than LZ4 can pack into ${payload.size}`);
  }
}

function unpackLz4Start(block: Uint8Array, length: number): Uint8Array {
  const output = new Uint8Array(length);
  return output.subarray(0, unpackLz4(block, output));
}

function unpackWhole({ compression, size, payload }: FatbinEntry): Uint8Array {
  const stored = payload.read(0, payload.size);
  switch (compression) {
    case 'none':
      return stored;
    case 'lz4':
      // The spare byte shows up a block that holds more than was claimed.
      return unpackLz4Start(stored, size + 1);
    case 'zstd':
      return unpackZstd(stored, size);
  }
}

export function unpackEntry(entry: FatbinEntry): Uint8Array {
  checkClaimedSize(entry);
  const bytes = unpackWhole(entry);
  if (bytes.length === entry.size) return bytes;
  const { chip, compression, size, payload } = entry;
  const claim = `the ${plural(size, 'byte')} that it claims`;
  throw damaged(payload.name, `an ${chip} entry does not unpack (${compression}) to ${claim}`);
}

/** Roughly the first `length` bytes, for the cost of only those. A damaged entry gives fewer. */
function unpackStart({ compression, payload }: FatbinEntry, length: number): Uint8Array {
  if (compression === 'zstd') return unpackZstdStart(payload, length);
  // LZ4 makes nothing more than a little longer, so this much of the block is about enough.
  return unpackLz4Start(payload.read(0, Math.min(length, payload.size)), length);
}

/** The entry's unpacked bytes. It unpacks twice as far as it is read, and no further. */
export function unpackingSource(entry: FatbinEntry, name: string): ByteSource {
  checkClaimedSize(entry);
  if (entry.compression === 'none') return sliceSource(entry.payload, 0, entry.size, name);
  let known: Uint8Array = new Uint8Array(0);
  return checkedSource(name, entry.size, (offset, length) => {
    const end = offset + length;
    if (end > known.length && 2 * end < entry.size) known = unpackStart(entry, 2 * end);
    if (end > known.length) known = unpackEntry(entry);
    return known.subarray(offset, end);
  });
}
