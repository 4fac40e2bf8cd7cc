import * as fs from 'node:fs';
import { InputError } from '../support/errors.js';
import { readBytes, withFileErrors, withOpenFile } from '../support/files.js';
import { viewOf } from './elf/format.js';

/** Bytes that are read on demand, so that a look into a large file costs only what is looked at. */
export interface ByteSource {
  /** What messages call it. */
  readonly name: string;
  readonly size: number;
  /** Refuses a range that is not wholly inside, since offsets come from the file itself. */
  read(offset: number, length: number): Uint8Array;
}

export function damaged(name: string, cause: string): InputError {
  return new InputError(`${name} is truncated or damaged: ${cause}`);
}

export function checkRange(source: ByteSource, offset: number, length: number, what: string): void {
  if (offset >= 0 && length >= 0 && offset + length <= source.size) return;
  throw damaged(source.name, `${what} would end at byte ${offset + length} of ${source.size}`);
}

export function checkedSource(name: string, size: number, read: ByteSource['read']): ByteSource {
  const source: ByteSource = {
    name,
    size,
    read(offset, length) {
      checkRange(source, offset, length, 'a part of it');
      return read(offset, length);
    },
  };
  return source;
}

export function memorySource(name: string, bytes: Uint8Array): ByteSource {
  return checkedSource(name, bytes.length, (offset, length) => {
    return bytes.subarray(offset, offset + length);
  });
}

/** A part of another source, such as an archive's member. */
export function sliceSource(
  whole: ByteSource,
  start: number,
  size: number,
  name: string = whole.name,
): ByteSource {
  checkRange(whole, start, size, name === whole.name ? 'a part of it' : name);
  return checkedSource(name, size, (offset, length) => whole.read(start + offset, length));
}

/** The most that one system call is asked for. */
const LARGEST_READ = 1 << 30;

function readFileRange(path: string, offset: number, length: number): Uint8Array {
  const bytes = Buffer.allocUnsafeSlow(length);
  withOpenFile(path, 'r', (descriptor) => {
    for (let done = 0; done < length;) {
      const wanted = Math.min(length - done, LARGEST_READ);
      const count = fs.readSync(descriptor, bytes, done, wanted, offset + done);
      if (count === 0) throw damaged(path, 'it shrank while it was being read');
      done += count;
    }
  });
  return bytes;
}

/** Each read opens the file afresh, so there is nothing to close. */
export function fileSource(path: string): ByteSource {
  const status = withFileErrors('read', path, () => fs.statSync(path));
  // A pipe can be read only once, and only in order.
  if (!status.isFile()) return memorySource(path, readBytes(path));
  return checkedSource(path, status.size, (offset, length) => {
    return withFileErrors('read', path, () => readFileRange(path, offset, length));
  });
}

/** Little-endian fields of a range. */
export function readView(source: ByteSource, offset: number, length: number): DataView {
  return viewOf(source.read(offset, length));
}

/** The same memory, with Node's methods for searching and for text. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A string stands for its Latin-1 bytes. */
export function startsWith(source: ByteSource, magic: Uint8Array | string): boolean {
  const bytes = typeof magic === 'string' ? Buffer.from(magic, 'latin1') : magic;
  return source.size >= bytes.length && asBuffer(source.read(0, bytes.length)).equals(bytes);
}
