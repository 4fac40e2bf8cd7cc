/**
 * Looks for suspected pairs in far more of NVIDIA's code than nvdisasm could print in the time. The raw
 * bits only pick out excerpts in which the two opcodes stand close together; those are then read as usual.
 */
import { readFileSync } from 'node:fs';
import { memorySource } from '../../../src/object/byte-source.js';
import { functionsOf, type Code } from './code.js';
import { bitsAt, holdsInstruction, layoutOf, type Layout } from './layouts.js';

export interface Wanted {
  /** The opcode bits of the earlier instruction, and of the later one unless any will do. */
  readonly earlier: readonly number[];
  readonly later?: readonly number[];
  /** A pair is wanted at fewer cycles than this. Without it, whatever follows the earlier one is wanted. */
  readonly below?: number;
  /** The side that writes a general register, and the low bits in which the other side may name it differently. */
  readonly shared?: { readonly writer: 'earlier' | 'later'; readonly looseBits: number };
}

/** For one pair at one gap, or for one habit. */
const MOST_EXCERPTS = 60;
const MOST_FROM_A_FUNCTION = 2;
const HABIT_EXCERPT_INSTRUCTIONS = 24;
const OPCODE_VALUES = 1 << 13;

interface Quest {
  readonly wanted: Wanted;
  /** By gap. */
  readonly taken: number[];
  lastFunction?: Code;
  inFunction: number;
}

/** The quests that start at one opcode. */
interface Start {
  /** The longest gap that any wants, plus one. */
  below: number;
  readonly byLater: (Quest[] | undefined)[];
  /** Those that any later opcode suits. */
  readonly open: Quest[];
  readonly habits: Quest[];
}

function mayShareRegister(
  { shared }: Wanted,
  layout: Layout,
  bytes: Buffer,
  earlier: number,
  later: number,
): boolean {
  if (shared === undefined) return true;
  const isEarlier = shared.writer === 'earlier';
  const written = bitsAt(bytes, isEarlier ? earlier : later, layout.registerFields[0], 8);
  for (const field of layout.registerFields) {
    const named = bitsAt(bytes, isEarlier ? later : earlier, field, 8);
    if ((named ^ written) >> shared.looseBits === 0) return true;
  }
  return false;
}

function needs(quest: Quest, code: Code, gap: number): boolean {
  if (gap >= (quest.wanted.below ?? 1) || quest.taken[gap] >= MOST_EXCERPTS) return false;
  return quest.lastFunction !== code || quest.inFunction < MOST_FROM_A_FUNCTION;
}

function take(quest: Quest, code: Code, gap: number): void {
  quest.taken[gap]++;
  quest.inFunction = quest.lastFunction === code ? quest.inFunction + 1 : 1;
  quest.lastFunction = code;
}

/** The offset of the last instruction that a quest needs after the one at `first`, or -1. */
function matchEnd(start: Start, layout: Layout, code: Code, first: number): number {
  const { bytes } = code;
  const step = layout.instructionBytes;
  let end = -1;
  for (const quest of start.habits) {
    if (!needs(quest, code, 0)) continue;
    take(quest, code, 0);
    end = first + HABIT_EXCERPT_INSTRUCTIONS * step;
  }
  let gap = layout.stall(bytes, first);
  for (let at = first + step; gap < start.below && at < bytes.length; at += step) {
    if (!holdsInstruction(layout, at)) continue;
    for (const quest of start.byLater[layout.opcodeBits(bytes, at)] ?? start.open) {
      if (!needs(quest, code, gap) || !mayShareRegister(quest.wanted, layout, bytes, first, at))
        continue;
      take(quest, code, gap);
      end = Math.max(end, at);
    }
    gap += layout.stall(bytes, at);
  }
  return end;
}

function excerptsOf(code: Code, layout: Layout, starts: readonly (Start | undefined)[]): Code[] {
  const { bytes } = code;
  const { groupBytes, instructionBytes } = layout;
  const excerpts: Code[] = [];
  for (let first = 0; first < bytes.length; first += instructionBytes) {
    const start = starts[layout.opcodeBits(bytes, first)];
    if (start === undefined || !holdsInstruction(layout, first)) continue;
    const end = matchEnd(start, layout, code, first);
    if (end < 0) continue;
    const cut = bytes.subarray(first - (first % groupBytes), end - (end % groupBytes) + groupBytes);
    excerpts.push({ ...code, bytes: Buffer.from(cut), isExcerpt: true });
  }
  return excerpts;
}

function byOpcode<Item>(): (Item | undefined)[] {
  return Array<Item | undefined>(OPCODE_VALUES).fill(undefined);
}

function startsOf(all: readonly Wanted[]): (Start | undefined)[] {
  const starts = byOpcode<Start>();
  // Open quests go first, so that each list for a later opcode can begin with them.
  for (const wanted of [...all].sort((one, other) => Number(!!one.later) - Number(!!other.later))) {
    const quest = { wanted, taken: Array<number>(wanted.below ?? 1).fill(0), inFunction: 0 };
    for (const bits of wanted.earlier) {
      const start = (starts[bits] ??= { below: 0, byLater: byOpcode(), open: [], habits: [] });
      start.below = Math.max(start.below, wanted.below ?? 0);
      if (wanted.below === undefined) start.habits.push(quest);
      else if (wanted.later === undefined) start.open.push(quest);
      for (const later of wanted.later ?? [])
        (start.byLater[later] ??= [...start.open]).push(quest);
    }
  }
  return starts;
}

export function findExcerpts(
  chip: string,
  paths: readonly string[],
  wanted: readonly Wanted[],
): Code[] {
  const [layout, starts] = [layoutOf(chip), startsOf(wanted)];
  return paths.flatMap((path) =>
    functionsOf(memorySource(path, readFileSync(path))).flatMap((code) =>
      excerptsOf(code, layout, starts),
    ),
  );
}
