/**
 * Which functions a packed cubin holds, without unpacking its code.
 *
 * Each function has a section `.text.NAME`. ptxas and nvlink put the section headers last, but the
 * section names first, right after the ELF header, and then the symbol names. Both tables open with
 * `.shstrtab`, so what lies between the first two of those is the section names. Any other cubin
 * is unpacked as far as its section headers and their names reach.
 */
import type { ByteSource } from '../byte-source.js';
import { SECTION_PREFIXES } from '../cubin/constants.js';
import { readElfOutline } from '../elf/read.js';
import { splitStrings } from '../elf/strings.js';
import type { FatbinEntry } from './entries.js';
import { unpackingSource } from './unpack.js';
import { indexOfBytes, latin1Bytes } from '../../support/bytes.js';

const TABLE_OPENING = latin1Bytes('\0.shstrtab\0');
const ELF_HEADER_SIZES = [52, 64];
const FIRST_LOOK_BYTES = 4 << 10;

function leadingSectionNames(cubin: ByteSource): string[] | undefined {
  for (let length = FIRST_LOOK_BYTES; length < cubin.size; length *= 2) {
    const start = cubin.read(0, length);
    const first = indexOfBytes(start, TABLE_OPENING);
    if (!ELF_HEADER_SIZES.includes(first)) return undefined;
    const second = indexOfBytes(start, TABLE_OPENING, first + 1);
    if (second >= 0) return splitStrings(start.subarray(first, second + 1));
  }
  return undefined;
}

export function functionNamesIn(entry: FatbinEntry, name: string): string[] {
  const cubin = unpackingSource(entry, name);
  const sections =
    leadingSectionNames(cubin) ?? readElfOutline(cubin).sections.map((section) => section.name);
  const { code } = SECTION_PREFIXES;
  return sections.filter((each) => each.startsWith(code)).map((each) => each.slice(code.length));
}
