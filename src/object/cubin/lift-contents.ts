/** Lifts the sections that are made of words: attributes, call records and data. */
import type { ElfSection } from '../elf/file.js';
import { stringAt } from '../elf/strings.js';
import { isSymbolWord, readAttributes, readWords, type StoredAttribute } from './attributes.js';
import { CUDA_SECTION_TYPES, isDebugSection } from './constants.js';
import { deriveAttribute, missingAttributes, sameAttributes } from './derive.js';
import { liftCode, storedImage, type Lifter } from './lifter.js';
import type {
  SectionContent,
  FunctionImage,
  Place,
  PlannedAttribute,
  PlannedWord,
} from './plan.js';
import type { CubinKernel } from './read.js';
import { FIELDS } from './references.js';
import { WORD_BYTES } from '../../target/arch.js';

function symbolWord(lifter: Lifter, index: number): PlannedWord {
  const id = lifter.symbol(index);
  return id === undefined ? index : { kind: 'symbol', id };
}

function imageOf(lifter: Lifter, kernel: CubinKernel): FunctionImage {
  return { ...storedImage(kernel), codeAttributes: lifter.decoded.get(kernel)?.codeAttributes };
}

/** How many of the records, from the first, one `derived` mark would stand for. */
function derivedCount(
  lifter: Lifter,
  owner: CubinKernel | undefined,
  attributes: readonly StoredAttribute[],
  start: number,
): number {
  const { code, words } = attributes[start];
  const symbol = isSymbolWord(code, 0) ? lifter.cubin.elf.symbols[words[0]] : undefined;
  const subject = owner ?? (symbol && lifter.functions.get(symbol.section));
  if (!subject || (!owner && subject.symbol !== symbol)) return 0;
  const derived = deriveAttribute(code, imageOf(lifter, subject), symbol?.index ?? 0) ?? [];
  const isWhole = [start - 1, start + derived.length].every(
    (at) => !owner || attributes[at]?.code !== code,
  );
  return isWhole && sameAttributes(derived, attributes.slice(start, start + derived.length))
    ? derived.length
    : 0;
}

export function liftAttributes(lifter: Lifter, section: ElfSection): SectionContent | undefined {
  const stored = readAttributes(section.bytes);
  if (!stored) return undefined;
  const owner = lifter.functions.get(section.info);
  const attributes: PlannedAttribute[] = [];
  for (let at = 0; at < stored.length;) {
    const { code, format, value, words, offset } = stored[at];
    const count = derivedCount(lifter, owner, stored, at);
    at += Math.max(1, count);
    if (count > 0) {
      const symbol = isSymbolWord(code, 0) ? lifter.symbol(words[0]) : undefined;
      attributes.push({ kind: 'derived', code, symbol });
      continue;
    }
    const lifted = words.map((word, index) => {
      if (isSymbolWord(code, index)) return symbolWord(lifter, word);
      return (
        lifter.place(FIELDS.word(section.index, offset + index * WORD_BYTES), section.info) ?? word
      );
    });
    attributes.push({ kind: 'written', code, format, value, words: lifted });
  }
  const omitted = owner
    ? missingAttributes(lifter.arch, liftCode(lifter, owner), imageOf(lifter, owner), stored)
    : [];
  for (const code of omitted) attributes.push({ kind: 'omitted', code });
  return { kind: 'attributes', attributes };
}

/**
 * A call graph is pairs of words, in groups that a pair with a negative mark opens. In these groups,
 * and in the table of prototypes, a function is paired with its signature. Elsewhere it is paired
 * with another function.
 */
const SIGNATURE_GROUPS = [-2, -3];
const PAIR_BYTES = 2 * WORD_BYTES;

function signatureWord(lifter: Lifter, offset: number): PlannedWord {
  const { symbolTable, sections } = lifter.cubin.elf;
  if (!symbolTable) return offset;
  const text = stringAt(sections[symbolTable.link].bytes, offset)?.text;
  const isWhole = text && lifter.strings(symbolTable.link).table.find(text) === offset;
  return isWhole ? { kind: 'string', text } : offset;
}

export function liftCallRecords(
  lifter: Lifter,
  { bytes, type }: ElfSection,
): SectionContent | undefined {
  if (bytes.length % PAIR_BYTES !== 0) return undefined;
  const words = readWords(bytes);
  const items: PlannedWord[][] = [];
  let hasSignatures = type === CUDA_SECTION_TYPES.CUDA_PROTOTYPE;
  for (let at = 0; at < words.length; at += 2) {
    const [first, second] = [words[at], words[at + 1]];
    if (first === 0) hasSignatures = SIGNATURE_GROUPS.includes(second | 0);
    const partner = hasSignatures ? signatureWord(lifter, second) : symbolWord(lifter, second);
    items.push([symbolWord(lifter, first), partner]);
  }
  return { kind: 'data', items };
}

const PLACES_IN_A_ROW = 8;

export function liftData(lifter: Lifter, section: ElfSection): SectionContent {
  const { bytes, size, index, info } = section;
  if (bytes.every((byte) => byte === 0)) return { kind: 'data', items: size > 0 ? [size] : [] };
  if (isDebugSection(section)) return { kind: 'data', items: [bytes] };
  const items: (Uint8Array | Place[])[] = [];
  let start = 0;
  for (let offset = 0; offset + WORD_BYTES <= size; offset += WORD_BYTES) {
    const place = lifter.place(FIELDS.word(index, offset), info);
    if (!place) continue;
    if (offset > start) items.push(bytes.subarray(start, offset));
    const row = items.at(-1);
    const joins =
      Array.isArray(row) && row.length < PLACES_IN_A_ROW && row[0].function === place.function;
    if (joins) row.push(place);
    else items.push([place]);
    start = offset + WORD_BYTES;
  }
  return { kind: 'data', items: start < size ? [...items, bytes.subarray(start)] : items };
}
