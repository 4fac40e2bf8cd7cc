/** Reads from compiled code how soon one instruction follows another. */
import { forEachLive, type CheckedCode } from '../../../src/verify/code.js';
import { dependencesIn, findEncounters, type Encounter } from '../../../src/verify/stalls.js';
import { RAW_OPCODE } from '../../../src/target/operation.js';
import { sectionOf } from '../../../src/target/evidence.js';
import { carefulGap } from '../../../src/target/gap-rules.js';
import { isSynchronising, nameInRole } from '../../../src/target/operand-names.js';
import { Gaps, PairTable } from './floors.js';

/** How many cycles beyond the most careful gap to look. */
const MARGIN = 2;
/** A longer stall than this is not there for the pipe's sake. */
const UNPADDED_STALL = 2;
/** Two places count as one piece of code if this many instructions from there on look alike. */
const SHAPE_LENGTH = 7;

/** Nothing follows an EXIT, or the jump to itself with which ptxas closes a kernel. */
function leadsNowhere({ flow }: CheckedCode, index: number): boolean {
  const { end, successors } = flow.blocks[flow.blockOf[index]];
  return index === end - 1 && successors.every((next) => flow.blocks[next].start === index);
}

export class GapMiner {
  readonly floors = new PairTable(() => new Gaps());
  private readonly shapes = new Set<number>();
  private readonly patternNumbers = new Map<string, number>();

  /** Template libraries repeat a piece of code thousands of times, and only the first copy counts. */
  read(code: CheckedCode): void {
    const numbers = code.facts.map(({ class: { pattern } }) => {
      if (!this.patternNumbers.has(pattern))
        this.patternNumbers.set(pattern, this.patternNumbers.size);
      return this.patternNumbers.get(pattern) as number;
    });
    forEachLive(code, (origin) => {
      const shape = shapeAt(code, numbers, origin);
      if (this.shapes.has(shape) || code.facts[origin].operation.opcode === RAW_OPCODE) return;
      this.shapes.add(shape);
      this.readRegisterGaps(code, origin);
      this.readIssueGaps(code, origin);
    });
  }

  private readRegisterGaps(code: CheckedCode, origin: number): void {
    const notify = (encounter: Encounter): void => this.note(code, encounter);
    const { machine } = code;
    const { class: own, reads, writes } = code.facts[origin];
    for (const use of writes) {
      const longest = Math.max(
        machine.maximumStall,
        carefulGap(machine, own, use.access.file, false),
      );
      findEncounters({ code, origin, use, isWrite: true, horizon: longest + MARGIN, notify });
    }
    for (const use of reads) {
      const isArithmetic = own.completion === 'fixed' && !isSynchronising(own);
      const longest = Math.max(
        isArithmetic ? 0 : machine.maximumStall,
        carefulGap(machine, own, use.access.file, true),
      );
      const horizon = longest + MARGIN;
      findEncounters({ code, origin, use, isWrite: false, horizon, notify });
    }
  }

  private note(code: CheckedCode, encounter: Encounter): void {
    const { previous, unyielded } = encounter;
    // A long stall without the yield flag may last less than it says. Its full count is the careful one.
    const doubtful =
      unyielded === undefined ? 0 : code.controls[unyielded].stall - code.stalls[unyielded];
    const elapsed = encounter.elapsed + doubtful;
    const least = Math.max(UNPADDED_STALL, code.facts[previous].class.minimumStall);
    const isPadded = code.stalls[previous] > least || previous === encounter.earlier;
    for (const dependence of dependencesIn(code, encounter)) {
      const [earlier, later] = [dependence.earlier, dependence.later].map((side) =>
        nameInRole(side.class.pattern, side.role),
      );
      this.floors.at(sectionOf(dependence), earlier, later).add(elapsed, isPadded);
    }
  }

  /** The instruction's stall, and the gap to each that follows it in a straight line. */
  private readIssueGaps(code: CheckedCode, earlier: number): void {
    const { facts, stalls, controls, flow } = code;
    const own = facts[earlier].class;
    if (leadsNowhere(code, earlier) && controls[earlier].stall === 0) return;
    let cycles = 0;
    const { readScoreboard, writeScoreboard } = controls[earlier];
    let signals = [readScoreboard, writeScoreboard].filter((each) => each !== null);
    for (
      let later = earlier + 1;
      later < facts.length && cycles <= code.machine.maximumStall;
      later++
    ) {
      if (stalls[later - 1] < controls[later - 1].stall) return;
      cycles += stalls[later - 1];
      const isNext = later === earlier + 1;
      if (isNext) this.floors.at('stall', own.pattern, 'any').add(cycles, true);
      const { end, transfer } = flow.blocks[flow.blockOf[later - 1]];
      if (later === end && transfer && !transfer.conditional && transfer.kind !== 'push') return;
      if (signals.some((scoreboard) => controls[later].waitMask & (1 << scoreboard))) {
        this.floors.at('signal', own.pattern, 'any').add(cycles, isNext);
        signals = [];
      }
      const other = facts[later].class;
      if (!isSynchronising(own) && own.pipe !== other.pipe) continue;
      this.floors.at('follows', own.pattern, other.pattern).add(cycles, isNext);
    }
  }
}

/** A hash of the opcodes and stalls from here on, and of which share registers with the first. */
function shapeAt(
  { facts, stalls }: CheckedCode,
  numbers: readonly number[],
  origin: number,
): number {
  const { readSketch, writeSketch } = facts[origin];
  let hash = 0;
  for (let at = origin; at < Math.min(facts.length, origin + SHAPE_LENGTH); at++) {
    const links =
      Number((facts[at].readSketch & writeSketch) !== 0) +
      2 * Number((facts[at].writeSketch & (readSketch | writeSketch)) !== 0);
    hash = Math.imul(hash ^ ((numbers[at] << 8) | (stalls[at] << 2) | links), 0x01000193);
    hash ^= hash >>> 15;
  }
  return hash >> 1;
}
