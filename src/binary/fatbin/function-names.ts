/**
 * Which functions a packed cubin holds, without unpacking its code.
 *
 * A cubin's section headers come last, but ptxas and nvlink write the section names first, right
 * after the ELF header, and then the symbol names. Both tables open with `.shstrtab`. So all that
 * lies between the first two of those is the section names, with a `.text.NAME` for each function.
 */
import { asBuffer } from '../byte-source.js';
import type { FatbinEntry } from './entries.js';
import { unpackEntryStart } from './unpack.js';

const TABLE_OPENING = '\0.shstrtab\0';
const CODE_SECTION = '\0.text.';
const ELF_HEADER_SIZES = [52, 64];
const FIRST_LOOK_BYTES = 8 << 10;
const GROWTH = 3;

function namesIn(table: Buffer): string[] {
  const names: string[] = [];
  for (let found = table.indexOf(CODE_SECTION); found >= 0;) {
    const end = table.indexOf(0, found + 1);
    names.push(table.toString('utf8', found + CODE_SECTION.length, end));
    found = table.indexOf(CODE_SECTION, end);
  }
  return names;
}

/** Gives nothing for a cubin that is small or is laid out otherwise: read that one whole. */
export function peekFunctionNames(entry: FatbinEntry): string[] | undefined {
  for (let length = FIRST_LOOK_BYTES; length < entry.size; length *= GROWTH) {
    const start = asBuffer(unpackEntryStart(entry, length));
    const first = start.indexOf(TABLE_OPENING);
    if (!ELF_HEADER_SIZES.includes(first)) return undefined;
    const second = start.indexOf(TABLE_OPENING, first + 1);
    if (second >= 0) return namesIn(start.subarray(first, second + 1));
  }
  return undefined;
}
