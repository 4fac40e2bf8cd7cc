/** Where each family keeps control codes, and how words are packed into bundles of bytes. */
import { targetOf, type Arch } from '../target/arch.js';
import { CONTROL_BITS } from './control-bits.js';
import { layoutOf } from './layout.js';
import { bitsOf, readRun, wordOf, writeRun, type BitRun, type Word } from './word.js';
import { type Family } from '../target/record.js';

export interface WordLayout {
  /** The control code, without the reuse flags. */
  readonly control: BitRun;
  /** The bit of the first reuse flag. Kepler has none. */
  readonly reuseStart?: number;
  /** Bits that narrow a word down to a few forms, to index the table by. */
  readonly indexMask: Word;
  /** Before Volta. */
  readonly bundling?: Bundling;
}

export const REUSE_SLOTS = 4;

const WORD_LAYOUTS: Record<Family, WordLayout> = {
  kepler: {
    control: { start: 64, count: 8 },
    indexMask: wordOf(0xffc0000000000003n),
    bundling: { firstShare: 2, shareBits: 8, topFrame: { start: 58, count: 6 }, topFrameValue: 2 },
  },
  maxwell: {
    control: { start: 64, count: CONTROL_BITS },
    reuseStart: 64 + CONTROL_BITS,
    indexMask: wordOf(0xfff0000000000000n),
    bundling: {
      firstShare: 0,
      shareBits: CONTROL_BITS + REUSE_SLOTS,
      topFrame: { start: 63, count: 1 },
      topFrameValue: 0,
    },
  },
  volta: {
    control: { start: 105, count: CONTROL_BITS },
    reuseStart: 105 + CONTROL_BITS,
    indexMask: wordOf(0xfffn),
  },
};

/** A control word holds one share for each instruction of its bundle, within a constant frame. */
interface Bundling {
  readonly firstShare: number;
  readonly shareBits: number;
  /** The frame lies at the top of the control word, and on Kepler also in its two lowest bits. */
  readonly topFrame: BitRun;
  readonly topFrameValue: number;
}

/** Limbs of a bundled word: its share of the control word, and any frame bits that are off. */
const SHARE_LIMB = 2;
const FRAME_LIMB = 3;

/**
 * When a Kepler function's closing jump would open a bundle, ptxas leaves the control word out: the
 * jump takes its place, and seven NOPs follow. We read that as an ordinary bundle with one NOP less,
 * and set this bit of the jump's frame limb, so that it is written back as it was.
 */
const BARE_BUNDLE = 1 << 8;

function opensBareBundle(arch: Arch, word: Word): boolean {
  return (word[FRAME_LIMB] & BARE_BUNDLE) !== 0 && targetOf(arch).features.bareBundles;
}

export function wordLayoutOf(arch: Arch): WordLayout {
  return WORD_LAYOUTS[targetOf(arch).family];
}

export function indexKeyOf({ indexMask }: WordLayout, word: Word): number {
  return (word[0] & indexMask[0]) | (word[1] & indexMask[1]);
}

function shareOf({ firstShare, shareBits }: Bundling, place: number): BitRun {
  return { start: firstShare + place * shareBits, count: shareBits };
}

/** Calls `visit` with each instruction of whole bundles. The word is valid during that call only. */
export function forEachWord(
  arch: Arch,
  bytes: Uint8Array,
  visit: (word: Word, address: number) => void,
): void {
  const { bundleBytes, bundleInstructions, controlBytes, instructionBytes } = layoutOf(arch);
  const { bundling } = wordLayoutOf(arch);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const shares = Array.from(
    { length: bundleInstructions },
    (_, place) => bundling && shareOf(bundling, place),
  );
  const word = wordOf(0n);
  const controlWord = wordOf(0n);
  const { bareBundles } = targetOf(arch).features;
  for (let bundle = 0; bundle + bundleBytes <= bytes.length; bundle += bundleBytes) {
    controlWord[0] = view.getInt32(bundle, true);
    controlWord[1] = view.getInt32(bundle + 4, true);
    const faults = bundling ? frameFaults(bundling, controlWord) : 0;
    const isBare = faults !== 0 && bareBundles && hasEqualFillers(view, bundle, bundleBytes);
    for (let place = 0; place < bundleInstructions; place++) {
      const address = bundle + controlBytes + place * instructionBytes;
      const share = shares[place];
      const stored = isBare ? address - controlBytes : address;
      word[0] = view.getInt32(stored, true);
      word[1] = view.getInt32(stored + 4, true);
      if (isBare) {
        word[SHARE_LIMB] = 0;
        word[FRAME_LIMB] = place === 0 ? BARE_BUNDLE : 0;
      } else if (bundling && share) {
        word[SHARE_LIMB] = readRun(controlWord, share);
        word[FRAME_LIMB] = place === 0 ? faults : 0;
      } else {
        word[2] = view.getInt32(address + 8, true);
        word[3] = view.getInt32(address + 12, true);
      }
      visit(word, address);
    }
  }
}

/**
 * As `forEachWord`, but as the hardware sees it: a Kepler bundle that opens with no control word holds
 * eight instructions. Besides closing jumps, a few hand-written kernels of cuBLAS have such bundles.
 */
export function forEachIssuedWord(
  arch: Arch,
  bytes: Uint8Array,
  visit: (word: Word, address: number) => void,
): void {
  if (!targetOf(arch).features.bareBundles) return forEachWord(arch, bytes, visit);
  const { bundleBytes, instructionBytes } = layoutOf(arch);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let framedFrom = 0;
  forEachWord(arch, bytes, (word, address) => {
    if (address < framedFrom) return;
    if (word[FRAME_LIMB] === 0) return visit(word, address);
    framedFrom = address - instructionBytes + bundleBytes;
    for (let stored = address - instructionBytes; stored < framedFrom; stored += instructionBytes) {
      visit(wordOf(view.getBigUint64(stored, true)), stored);
    }
  });
}

/** Whether the word follows a Kepler instruction that stands where its control word should. */
export function followsHiddenInstruction(arch: Arch, word: Word): boolean {
  return (word[FRAME_LIMB] & ~BARE_BUNDLE) !== 0 && targetOf(arch).features.bareBundles;
}

function hasEqualFillers(view: DataView, start: number, length: number): boolean {
  const filler = view.getBigUint64(start + 8);
  for (let offset = 16; offset < length; offset += 8) {
    if (view.getBigUint64(start + offset) !== filler) return false;
  }
  return true;
}

function canStayBare(arch: Arch, [first, ...fillers]: readonly Word[]): boolean {
  const isFiller = (word: Word): boolean => bitsOf(word) === BigInt.asUintN(64, bitsOf(fillers[0]));
  return opensBareBundle(arch, first) && first[SHARE_LIMB] === 0 && fillers.every(isFiller);
}

function frameFaults({ firstShare, topFrame, topFrameValue }: Bundling, controlWord: Word): number {
  const low = controlWord[0] & ((1 << firstShare) - 1);
  return low | ((readRun(controlWord, topFrame) ^ topFrameValue) << firstShare);
}

function controlWordOf(bundling: Bundling, words: readonly Word[]): Word {
  const { firstShare, topFrame, topFrameValue } = bundling;
  const faults = words.reduce((bits, word) => bits | word[FRAME_LIMB], 0);
  const controlWord = wordOf(BigInt(faults & ((1 << firstShare) - 1)));
  writeRun(controlWord, topFrame, topFrameValue ^ (faults >>> firstShare));
  words.forEach((word, place) => writeRun(controlWord, shareOf(bundling, place), word[SHARE_LIMB]));
  return controlWord;
}

/** The bits of a word that have a place in the bytes. */
export function storedBits(arch: Arch): bigint {
  const { bundling } = wordLayoutOf(arch);
  if (!bundling) return 2n ** 128n - 1n;
  const bareBits = targetOf(arch).features.bareBundles ? 1 : 0;
  const frameBits = BigInt(bundling.firstShare + bundling.topFrame.count + bareBits);
  return (2n ** BigInt(64 + bundling.shareBits) - 1n) | ((2n ** frameBits - 1n) << 96n);
}

/** Packs words, which must fill whole bundles. */
export function packWords(arch: Arch, words: readonly Word[]): Uint8Array {
  const { bundleBytes, bundleInstructions, instructionBytes } = layoutOf(arch);
  const { bundling } = wordLayoutOf(arch);
  const view = new DataView(new ArrayBuffer((words.length / bundleInstructions) * bundleBytes));
  const store = (word: Word, address: number): void => {
    for (let limb = 0; limb < instructionBytes / 4; limb++) {
      view.setInt32(address + 4 * limb, word[limb], true);
    }
  };
  for (let first = 0; first < words.length; first += bundleInstructions) {
    let bundle = words.slice(first, first + bundleInstructions);
    if (bundling && canStayBare(arch, bundle)) bundle = [...bundle, bundle[1]];
    else if (bundling) bundle = [controlWordOf(bundling, bundle), ...bundle];
    const start = (first / bundleInstructions) * bundleBytes;
    bundle.forEach((word, place) => store(word, start + place * instructionBytes));
  }
  return new Uint8Array(view.buffer);
}
