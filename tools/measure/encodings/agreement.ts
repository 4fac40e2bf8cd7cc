/** Holds the tables to nvdisasm: the same text, and from that text back to the same bits. */
import type { Arch } from '../../../src/target/arch.js';
import { decodeCode, encodeCode } from '../../../src/encoding/code.js';
import type { Form } from '../../../src/encoding/form.js';
import { formatOperation } from '../../../src/encoding/format.js';
import { instructionSetOf } from '../../../src/encoding/instruction-set.js';
import { layoutOf } from '../../../src/encoding/layout.js';
import { forEachListed } from '../../../src/encoding/fast/listing.js';
import { RAW_OPCODE } from '../../../src/target/operation.js';
import { readOperation } from '../../../src/encoding/read.js';
import { packWords } from '../../../src/encoding/word-layout.js';
import { wordOf } from '../../../src/encoding/word.js';
import { probeCode } from '../../derive/encodings/oracle.js';
import { nvdisasmBare } from '../../reference/nvdisasm.js';
import { needsNewerNvdisasm, newerNvdisasm } from '../../reference/tools.js';
import { Census } from './census.js';

export interface Agreement {
  instructions: number;
  agreeing: number;
  /** Instructions whose source needs `.flip`, to keep bits that the text does not show. */
  flipped: number;
  /** Instructions that nvdisasm 11.8 takes but does not print. From Ada on 12.4 judges those, and on Turing 11.8 for sm_80. */
  withheld: number;
  /** A line for each of the first few disagreements. */
  readonly faults: string[];
}

const WORDS_PER_RUN = 42_000;
const MOST_FAULTS = 200;

function secondOpinion(arch: Arch, code: Uint8Array): ReadonlyMap<number, string> {
  if (needsNewerNvdisasm(arch)) return nvdisasmBare(arch, code, newerNvdisasm()).texts;
  return nvdisasmBare('sm_80', code).texts;
}

function referenceTexts(
  arch: Arch,
  code: Uint8Array,
  count: number,
): { texts: Map<number, string>; withheld: Set<number> } {
  const { succeeded, texts, errors } = nvdisasmBare(arch, code);
  if (!succeeded) throw new Error(`nvdisasm refused ${arch} code:\n${errors.slice(0, 2000)}`);
  if (texts.size === count) return { texts: new Map(texts), withheld: new Set() };
  const { instructionBytes } = layoutOf(arch);
  const addresses = Array.from({ length: count }, (_, index) => index * instructionBytes);
  const withheld = addresses.filter((address) => !texts.has(address));
  const words = withheld.map((address) => code.subarray(address, address + instructionBytes));
  const newer = secondOpinion(arch, Buffer.concat(words));
  const found = withheld.map(
    (address, index) => [address, newer.get(index * instructionBytes) ?? ''] as const,
  );
  return { texts: new Map([...texts, ...found]), withheld: new Set(withheld) };
}

function sameWord(arch: Arch, first: Uint8Array, second: Uint8Array, address: number): boolean {
  const { bundleBytes, controlBytes, instructionBytes } = layoutOf(arch);
  const same = (start: number, length: number): boolean => {
    for (let at = start; at < start + length; at++) if (first[at] !== second[at]) return false;
    return true;
  };
  return same(address, instructionBytes) && same(address - (address % bundleBytes), controlBytes);
}

/** The way back goes through the text of our source form, so nothing rides along unprinted. */
function compareCode(
  arch: Arch,
  code: Uint8Array,
  counts: readonly number[],
  total: Agreement,
): void {
  const decoded = decodeCode(arch, code);
  const reread = decoded.map(({ operation, control }) => {
    return { operation: readOperation(formatOperation(operation, 'source')), control };
  });
  const encoded = encodeCode(arch, reread);
  const { texts, withheld } = referenceTexts(arch, code, decoded.length);
  let index = 0;
  forEachListed(arch, code, (address, text) => {
    const { operation } = decoded[index];
    const count = counts[index++] ?? 0;
    const isRaw = operation.opcode === RAW_OPCODE;
    const agrees = !isRaw && text === texts.get(address) && sameWord(arch, code, encoded, address);
    total.instructions += count;
    if (agrees) total.agreeing += count;
    else if (total.faults.length < MOST_FAULTS)
      total.faults.push(`${texts.get(address)}  but we have  ${text}`);
    if (!isRaw && operation.flippedBits) total.flipped += count;
    if (withheld.has(address)) total.withheld += count;
  });
}

function emptyAgreement(): Agreement {
  return { instructions: 0, agreeing: 0, flipped: 0, withheld: 0, faults: [] };
}

/** Every instruction of these cubins. Each distinct word is judged once, and counted as often as it occurs. */
export function agreementOnCubins(arch: Arch, paths: readonly string[]): Agreement {
  const census = new Census(arch, paths);
  const total = emptyAgreement();
  for (let start = 0; start < census.size; start += WORDS_PER_RUN) {
    const counts = [...census.counts.subarray(start, Math.min(start + WORDS_PER_RUN, census.size))];
    const words = counts.map((_, index) => census.wordAt(start + index));
    while (words.length % layoutOf(arch).bundleInstructions !== 0) words.push(words[0]);
    compareCode(arch, packWords(arch, words), counts, total);
  }
  return total;
}

/** Words of every form, as `pick` draws them. */
export function agreementOnInstances(arch: Arch, pick: (form: Form) => bigint[]): Agreement {
  const words = instructionSetOf(arch).entries.flatMap((entry) => pick(entry.form()).map(wordOf));
  const total = emptyAgreement();
  compareCode(
    arch,
    probeCode(arch, words),
    words.map(() => 1),
    total,
  );
  return total;
}
