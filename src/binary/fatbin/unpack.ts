import { InputError } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import { damaged } from '../byte-source.js';
import type { FatbinEntry } from './entries.js';
import { LZ4_BEST_RATIO, unpackLz4 } from './lz4.js';
import { prepareZstd, unpackZstd, unpackZstdStart } from './zstd.js';

/** The largest cubin of cuBLASLt is about a fiftieth of this. */
export const LARGEST_ENTRY_BYTES = 512 << 20;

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
  const output = Buffer.allocUnsafeSlow(length);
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
export function unpackEntryStart(entry: FatbinEntry, length: number): Uint8Array {
  const { compression, payload } = entry;
  switch (compression) {
    case 'none':
      return payload.read(0, Math.min(length, payload.size));
    case 'lz4':
      // Packing makes nothing more than a little longer, so this much of the block is about enough.
      return unpackLz4Start(payload.read(0, Math.min(length, payload.size)), length);
    case 'zstd':
      return unpackZstdStart(payload, length);
  }
}
