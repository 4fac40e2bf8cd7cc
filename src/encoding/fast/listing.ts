/** Code as `nvdisasm -b` lists it: that of the given toolkit, 130 for 13.0, or else the oldest. */
import { hex } from '../../support/text.js';
import { targetOf, type Arch } from '../../target/arch.js';
import { requireWholeBundles } from '../code.js';
import { yieldsIn } from '../control-bits.js';
import { listWord, type ListingStyle } from '../form-text.js';
import { instructionSetOf } from '../instruction-set.js';
import { layoutOf } from '../layout.js';
import { RAW_OPCODE } from '../../target/operation.js';
import { phraseOf, TextBuffer } from './text-buffer.js';
import { TextCache } from './text-cache.js';
import { forEachIssuedWord, REUSE_SLOTS } from '../word-layout.js';
import { bitsOf, readRun, writeRun, type Word } from '../word.js';

/** Whole bundles on every chip. */
const BYTES_PER_PIECE = 1 << 14;
const LINE_END = phraseOf(' ;\n');

function digitsOf(value: number): string {
  return value.toString(16).padStart(2, '0');
}

/** By an address's lowest byte. */
const ADDRESS_ENDINGS = Array.from({ length: 256 }, (_, byte) => phraseOf(`${digitsOf(byte)}*/ `));

const CUDA_12 = 120;
const CUDA_13 = 130;

const listers = new Map<string, { style: ListingStyle; cache: TextCache }>();

function listerFor(arch: Arch, toolkit = 0): { style: ListingStyle; cache: TextCache } {
  const { features } = targetOf(arch);
  const style = {
    arch,
    showsDescriptor: features.newerListsDescriptor && toolkit >= CUDA_12,
    signallingNans: features.signallingNans || toolkit >= CUDA_13,
  };
  const key = Object.values(style).join();
  const lister = listers.get(key) ?? { style, cache: new TextCache() };
  listers.set(key, lister);
  return lister;
}

/** Gives a function that adds one word's text. A word of no known form is `.raw`. */
function wordLister(
  arch: Arch,
  text: TextBuffer,
  toolkit?: number,
): (word: Word, address: number) => void {
  const set = instructionSetOf(arch);
  const { instructionBytes } = layoutOf(arch);
  const { control, reuseStart = 0 } = set.wordLayout;
  const reuseFlags = { start: reuseStart, count: REUSE_SLOTS };
  const { yieldHidesReuse } = targetOf(arch).features;
  const { style, cache } = listerFor(arch, toolkit);
  return (word, address) => {
    const controlBits = readRun(word, control);
    const flags = readRun(word, reuseFlags);
    if (yieldHidesReuse && yieldsIn(controlBits)) writeRun(word, reuseFlags, 0);
    writeRun(word, control, 0);
    if (cache.replay(word, text)) return;
    const form = set.formOf(word);
    if (form) {
      const start = text.length;
      const holdsAnywhere = listWord(text, style, form, word, address + instructionBytes);
      if (holdsAnywhere) cache.record(word, text, start);
      return;
    }
    writeRun(word, control, controlBits);
    writeRun(word, reuseFlags, flags);
    text.add(`${RAW_OPCODE} ${hex(BigInt.asUintN(8 * instructionBytes, bitsOf(word)))}`);
  };
}

/** Calls `visit` with each instruction's address and text. */
export function forEachListed(
  arch: Arch,
  bytes: Uint8Array,
  visit: (address: number, text: string) => void,
  toolkit?: number,
): void {
  requireWholeBundles(arch, bytes);
  const text = new TextBuffer();
  const addWord = wordLister(arch, text, toolkit);
  forEachIssuedWord(arch, bytes, (word, address) => {
    addWord(word, address);
    visit(address, text.take());
  });
}

function* listedPieces(arch: Arch, bytes: Uint8Array, toolkit?: number): Generator<string> {
  const text = new TextBuffer();
  const addWord = wordLister(arch, text, toolkit);
  let [start, page, opening] = [0, -1, phraseOf('')];
  function addLine(word: Word, offset: number): void {
    const address = start + offset;
    if (address >>> 8 !== page) {
      page = address >>> 8;
      opening = phraseOf(`/*${digitsOf(page)}`);
    }
    text.addPhrase(opening);
    text.addPhrase(ADDRESS_ENDINGS[address & 0xff]);
    addWord(word, address);
    text.addPhrase(LINE_END);
  }
  for (; start < bytes.length; start += BYTES_PER_PIECE) {
    forEachIssuedWord(arch, bytes.subarray(start, start + BYTES_PER_PIECE), addLine);
    yield text.take();
  }
}

/** One line for each instruction: its address in a comment, then `TEXT ;`. Many lines make a piece. */
export function listCode(arch: Arch, bytes: Uint8Array, toolkit?: number): Iterable<string> {
  requireWholeBundles(arch, bytes);
  return listedPieces(arch, bytes, toolkit);
}
