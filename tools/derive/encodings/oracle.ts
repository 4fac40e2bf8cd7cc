/**
 * nvdisasm as an oracle. Hundreds of forms are learnt at once, each by straight-line code that awaits
 * its probes. Whenever all of them are waiting, their probes go to nvdisasm in one file.
 */
import { targetOf, type Arch } from '../../../src/target/arch.js';
import { packControl } from '../../../src/encoding/control-bits.js';
import { stallControl } from '../../../src/target/control.js';
import { addressOf, indexAt, layoutOf } from '../../../src/encoding/layout.js';
import { NARROW_URZ } from '../../../src/encoding/number-field.js';
import { ZERO_INDEX } from '../../../src/target/operation.js';
import {
  indexKeyOf,
  packWords,
  REUSE_SLOTS,
  wordLayoutOf,
} from '../../../src/encoding/word-layout.js';
import { wordOf, writeRun, type Word } from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { nvdisasmBare, nvdisasmsFor, type BareListing } from '../../reference/nvdisasm.js';
import { Answer, type Refusal } from './answer.js';
import { bit, span } from './bits.js';
import { cachedTranscript, type Reply, type Transcript } from './transcript.js';
import { distinctWords } from './word-map.js';

const LARGEST_BATCH = 300_000;
/** Above these, a Volta word has performance-monitor marks and its control code. */
const VOLTA_INSTRUCTION_BITS = 102;
const VOLTA_OPCODE_BITS = [...span(0, 12), 91];
const ADDRESSED_ERROR = /^nvdisasm error\s*: (.*) at address 0x([\da-f]+)$/gm;

interface Question {
  readonly words: readonly bigint[];
  readonly resolve: (answers: Answer[]) => void;
}

/** The bits that can change an instruction's text. */
export function probedBits(arch: Arch): number[] {
  const { reuseStart } = wordLayoutOf(arch);
  const count = targetOf(arch).family === 'volta' ? VOLTA_INSTRUCTION_BITS : 64;
  return [...span(0, count), ...(reuseStart === undefined ? [] : span(reuseStart, REUSE_SLOTS))];
}

/** The bits that hold nothing but the opcode. Before Volta, modifiers lie in among those. */
export function opcodeBits(arch: Arch): number[] {
  return targetOf(arch).family === 'volta' ? VOLTA_OPCODE_BITS : [];
}

/** Whole bundles with a plain control code on each word; the last word fills the last bundle. */
export function probeCode(arch: Arch, words: readonly Word[]): Uint8Array {
  const { bundleInstructions } = layoutOf(arch);
  const control = packControl(arch, stallControl(1));
  const padded = [...words];
  while (padded.length % bundleInstructions !== 0) padded.push(words[words.length - 1]);
  for (const word of words) writeRun(word, wordLayoutOf(arch).control, control);
  return packWords(arch, padded);
}

/** What one chip chokes on, the next is likely to. */
const everPoisoned = new Set<number>();

export class Oracle {
  probes = 0;
  private waiting: Question[] = [];
  /** Index keys of words that make nvdisasm give up without saying where. They are never sent. */
  private readonly poisoned = new Set<number>();

  private readonly urz: number;

  /** Each tool after the first is asked about the words that those before it print nothing for. */
  constructor(
    readonly arch: Arch,
    private readonly tools: readonly string[] = nvdisasmsFor(arch),
    private readonly transcript: Transcript = cachedTranscript(arch, tools),
  ) {
    this.urz = targetOf(arch).encodings === 'blackwell' ? ZERO_INDEX.UR : NARROW_URZ;
  }

  get newestTool(): string {
    return this.tools[this.tools.length - 1];
  }

  ask(words: readonly bigint[]): Promise<Answer[]> {
    if (words.length === 0) return Promise.resolve([]);
    if (this.waiting.length === 0) setImmediate(() => this.answerAll());
    return new Promise((resolve) => this.waiting.push({ words, resolve }));
  }

  private answerAll(): void {
    const questions = this.waiting;
    this.waiting = [];
    const asked = questions.flatMap((question) => question.words);
    const unknown = asked.filter((word) => !this.transcript.has(word));
    // An echo must have another address than its original, so the two go into one file.
    const echoBit = bit(wordLayoutOf(this.arch).control.start);
    const words = distinctWords(
      unknown.flatMap((word) => (word & echoBit ? [word ^ echoBit, word] : [word])),
    );
    for (let start = 0; start < words.length; start += LARGEST_BATCH) {
      let batch = words.slice(start, start + LARGEST_BATCH);
      for (const tool of this.tools) batch = this.answerBatch(batch, tool);
    }
    this.transcript.save();
    this.probes += asked.length;
    for (const question of questions) {
      question.resolve(question.words.map((word) => this.answerFor(word)));
    }
  }

  private answerFor(word: bigint): Answer {
    const { nextAddress, text, refusal } = this.transcript.get(word) ?? refused('opcode');
    return new Answer(word, nextAddress, text, this.urz, refusal);
  }

  /**
   * nvdisasm prints nothing if any word is illegal, but names them all, so a second run succeeds.
   * Gives the words that it takes and prints no line for.
   */
  private answerBatch(batch: readonly bigint[], tool: string): bigint[] {
    const { arch, transcript } = this;
    let probes = batch.map((bits) => ({ bits, word: wordOf(bits), isRefused: false }));
    for (;;) {
      probes = probes.filter(({ word, isRefused }) => !isRefused && this.isSafe(word));
      if (probes.length === 0) return [];
      const words = probes.map(({ word }) => word);
      const { succeeded, texts, errors } = this.run(words, tool);
      if (succeeded) {
        return probes.flatMap(({ bits }, index) => {
          const address = addressOf(arch, index);
          const nextAddress = address + layoutOf(arch).instructionBytes;
          transcript.set(bits, { nextAddress, text: texts.get(address) });
          return texts.has(address) ? [] : [bits];
        });
      }
      const complaints = [...errors.matchAll(ADDRESSED_ERROR)];
      if (complaints.length === 0) this.findPoison(words, tool);
      for (const [, complaint, address] of complaints) {
        const probe =
          probes[indexAt(arch, parseInt(address, 16)) ?? 0] ?? probes[probes.length - 1];
        probe.isRefused = true;
        transcript.set(
          probe.bits,
          refused(complaint.startsWith('Unrecognized') ? 'opcode' : 'value'),
        );
      }
    }
  }

  private run(words: readonly Word[], tool: string): BareListing {
    return nvdisasmBare(this.arch, probeCode(this.arch, words), tool);
  }

  isSafe(word: Word): boolean {
    const isKepler = targetOf(this.arch).family === 'kepler';
    const looksLikeControlWord = isKepler && (word[0] & 3) === 0 && word[1] >>> 27 === 1;
    const key = indexKeyOf(wordLayoutOf(this.arch), word);
    // No chip from Volta on has opcode 0, and nvdisasm 13 refuses it without saying where.
    const isBlank = key === 0 && targetOf(this.arch).family === 'volta';
    return !looksLikeControlWord && !isBlank && !this.poisoned.has(key);
  }

  private findPoison(words: readonly Word[], tool: string): void {
    const layout = wordLayoutOf(this.arch);
    let groups = [...groupBy(words, (word) => indexKeyOf(layout, word))];
    const fails = (chosen: typeof groups): boolean => {
      const members = chosen.flatMap(([, each]) => each);
      const { succeeded, errors } = this.run(members, tool);
      return errors.includes('nvdisasm fatal') || (!succeeded && !errors.includes('at address'));
    };
    const suspects = groups.filter(([key]) => everPoisoned.has(key));
    if (suspects.length > 0 && fails(suspects)) groups = suspects;
    while (groups.length > 1) {
      const half = groups.slice(0, groups.length >> 1);
      groups = fails(half) ? half : groups.slice(half.length);
    }
    const [[key]] = groups;
    this.poisoned.add(key);
    everPoisoned.add(key);
  }
}

function refused(refusal: Refusal): Reply {
  return { nextAddress: 0, refusal };
}
