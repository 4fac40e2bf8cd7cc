/** Zstandard frames (RFC 8878), unpacked by libzstd in WebAssembly. */
import type { ZSTDDecoder } from 'zstddec';
import type { ByteSource } from '../byte-source.js';
import { concatBytes } from '../../support/bytes.js';

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const SINGLE_SEGMENT = 0x20;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
const CONTENT_SIZE_BYTES = [0, 2, 4, 8];
const BLOCK_HEADER_BYTES = 3;
const LAST_BLOCK = 1;
const REPEATED_BYTE_BLOCK = 1;
const LARGEST_BLOCK = 128 << 10;
/** A frame header that states no size and no checksum, and allows a 128 MiB window. */
const OPEN_ENDED_HEADER = Uint8Array.of(...MAGIC, 0x00, 0x88);

let decoder: ZSTDDecoder | undefined;

/** Compiling the decoder is asynchronous and takes a while, so only a file that needs it pays. */
export async function prepareZstd(): Promise<void> {
  const { ZSTDDecoder } = await import('zstddec');
  const fresh = new ZSTDDecoder();
  await fresh.init();
  decoder = fresh;
}

/** Gives nothing if the frame is damaged, or holds more than `capacity` bytes. */
export function unpackZstd(frame: Uint8Array, capacity: number): Uint8Array {
  if (decoder === undefined) throw new Error('prepareZstd must run first');
  // The decoder reads a capacity of 0 as leave to trust the frame.
  return decoder.decode(frame, Math.max(1, capacity));
}

function headerBytes(descriptor: number): number {
  // A single segment has no window byte, and its size field is never empty.
  const sizeBytes = CONTENT_SIZE_BYTES[descriptor >> 6];
  const windowAndSize = descriptor & SINGLE_SEGMENT ? Math.max(1, sizeBytes) : 1 + sizeBytes;
  return MAGIC.length + 1 + DICTIONARY_ID_BYTES[descriptor & 3] + windowAndSize;
}

/** About the first `length` bytes. Blocks refer only backward, so the first few make a frame. */
export function unpackZstdStart(frame: ByteSource, length: number): Uint8Array {
  const blocks = Math.ceil(length / LARGEST_BLOCK);
  const start = headerBytes(frame.read(MAGIC.length, 1)[0]);
  let lastStart = start;
  let end = start;
  for (let count = 0, isLast = false; count < blocks && !isLast; count++) {
    const [low, middle, high] = frame.read(end, BLOCK_HEADER_BYTES);
    const header = low | (middle << 8) | (high << 16);
    const isRepeatedByte = ((header >> 1) & 3) === REPEATED_BYTE_BLOCK;
    isLast = (header & LAST_BLOCK) !== 0;
    lastStart = end;
    end += BLOCK_HEADER_BYTES + (isRepeatedByte ? 1 : header >> 3);
  }
  const shortened = concatBytes([OPEN_ENDED_HEADER, frame.read(start, end - start)]);
  shortened[OPEN_ENDED_HEADER.length + lastStart - start] |= LAST_BLOCK;
  return unpackZstd(shortened, blocks * LARGEST_BLOCK);
}
