import { indexOfBytes } from '../../support/bytes.js';
import { InputError } from '../../support/errors.js';
import { readView, type ByteSource } from '../byte-source.js';
import {
  checkEntryCount,
  FATBIN_SIGNATURE,
  readFatbin,
  type FatbinEntry,
} from '../fatbin/entries.js';

const WINDOW_BYTES = 4 << 20;
/** Bounds the time that a file full of near misses can take. */
const MOST_FALSE_STARTS = 100;
const SIZE_BYTES = 8;

function* signatureOffsets(source: ByteSource): Generator<number> {
  for (let start = 0; start < source.size; start += WINDOW_BYTES) {
    const length = Math.min(WINDOW_BYTES + FATBIN_SIGNATURE.length - 1, source.size - start);
    const window = source.read(start, length);
    for (let index = indexOfBytes(window, FATBIN_SIGNATURE); index >= 0;) {
      yield start + index;
      index = indexOfBytes(window, FATBIN_SIGNATURE, index + 1);
    }
  }
}

/** A size of less than 4 GiB follows a fatbin's signature, and seldom its mention in code. */
function isTrueStart(source: ByteSource, offset: number): boolean {
  const at = offset + FATBIN_SIGNATURE.length;
  return (
    at + SIZE_BYTES <= source.size && readView(source, at, SIZE_BYTES).getUint32(4, true) === 0
  );
}

/**
 * Finds fatbins among other bytes: those that a program embeds as plain data to hand to the driver,
 * and those of a file whose section table is gone. Code that only mentions the signature, as the
 * CUDA runtime does, is passed over. `onDamage` hears of a true fatbin that cannot be read.
 */
export function searchForFatbins(
  source: ByteSource,
  onDamage: (offset: number, error: InputError) => void,
): FatbinEntry[] {
  const found: FatbinEntry[][] = [];
  let count = 0;
  let falseStarts = 0;
  let searched = 0;
  for (const offset of signatureOffsets(source)) {
    if (offset < searched) continue;
    try {
      const { entries, end } = readFatbin(source, offset);
      found.push(entries);
      count += Math.max(1, entries.length);
      searched = end;
    } catch (error) {
      if (!(error instanceof InputError) || ++falseStarts > MOST_FALSE_STARTS) throw error;
      if (isTrueStart(source, offset)) onDamage(offset, error);
    }
    checkEntryCount(source, count);
  }
  return found.flat();
}
