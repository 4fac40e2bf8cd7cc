/** Code as `nvdisasm -b` lists it. */
import { hex } from '../support/text.js';
import { familyOf, type Arch } from './arch.js';
import { requireWholeBundles } from './code.js';
import { unpackControl } from './control-bits.js';
import { listWord } from './form-text.js';
import { isRelative } from './form.js';
import { instructionSetOf } from './instruction-set.js';
import { layoutOf } from './layout.js';
import { RAW_OPCODE } from './operation.js';
import { WordCache } from './word-cache.js';
import { forEachIssuedWord, REUSE_SLOTS } from './word-layout.js';
import { bitsOf, readRun, writeRun } from './word.js';

const CACHE_SIZE_BITS = 15;

const caches = new Map<Arch, WordCache<string>>();

/** Calls `visit` with each instruction's address and text. A word of no known form is `.raw`. */
export function forEachListed(
  arch: Arch,
  bytes: Uint8Array,
  visit: (address: number, text: string) => void,
): void {
  requireWholeBundles(arch, bytes);
  const set = instructionSetOf(arch);
  const { instructionBytes } = layoutOf(arch);
  const { control, reuseStart = 0 } = set.wordLayout;
  const reuseFlags = { start: reuseStart, count: REUSE_SLOTS };
  const yieldHidesReuse = familyOf(arch) === 'volta';
  const cache = caches.get(arch) ?? new WordCache<string>(CACHE_SIZE_BITS);
  caches.set(arch, cache);
  forEachIssuedWord(arch, bytes, (word, address) => {
    const controlBits = readRun(word, control);
    const flags = readRun(word, reuseFlags);
    if (yieldHidesReuse && flags !== 0 && unpackControl(arch, controlBits).yield) {
      writeRun(word, reuseFlags, 0);
    }
    writeRun(word, control, 0);
    let text = cache.get(word);
    const form = text === undefined ? set.formOf(word) : undefined;
    if (form) {
      text = listWord(arch, form, word, address + instructionBytes);
      if (!isRelative(form)) cache.set(word, text);
    } else if (text === undefined) {
      writeRun(word, control, controlBits);
      writeRun(word, reuseFlags, flags);
      text = `${RAW_OPCODE} ${hex(BigInt.asUintN(8 * instructionBytes, bitsOf(word)))}`;
    }
    visit(address, text as string);
  });
}

const BYTE_DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));
const LINES_PER_PIECE = 1024;

/** One line for each instruction: its address in a comment, then `TEXT ;`. */
export function listCode(arch: Arch, bytes: Uint8Array): string {
  // Short runs are joined at once, which leaves the garbage collector few strings to carry along.
  const pieces: string[] = [];
  let lines: string[] = [];
  let [page, opening] = [-1, ''];
  forEachListed(arch, bytes, (address, text) => {
    if (address >>> 8 !== page) {
      page = address >>> 8;
      opening = `/*${page.toString(16).padStart(2, '0')}`;
    }
    if (lines.push(`${opening}${BYTE_DIGITS[address & 0xff]}*/ ${text} ;\n`) < LINES_PER_PIECE)
      return;
    pieces.push(lines.join(''));
    lines = [];
  });
  return [...pieces, ...lines].join('');
}
