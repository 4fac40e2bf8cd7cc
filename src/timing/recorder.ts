/** Turns the functional simulator's events for one block into traces that the model can replay. */
import { WORD_BYTES } from '../target/arch.js';
import { countBits } from '../ir/run-counts.js';
import { InputError } from '../support/errors.js';
import { plural } from '../support/text.js';
import { distinctPieces, SECTOR_BYTES, sharedPasses, type LaneAccess } from './access-cost.js';
import { flopsOf, type Flops } from './arithmetic.js';
import type { TimedCode, TimedInstruction } from './code.js';
import { SKIPPED, type WarpTrace } from './trace.js';

/** One instruction of one warp, as the simulator's observer gets it. */
export interface ExecutedInstruction {
  readonly warp: number;
  readonly index: number;
  readonly executedMask: number;
  readonly accesses: readonly (LaneAccess & { readonly space: string })[];
}

export interface BlockTrace {
  readonly warps: readonly WarpTrace[];
  /** Counted once per warp. */
  readonly instructions: number;
  readonly flops: Flops;
  /** The sectors of global memory that it touches, each once. */
  readonly footprint: ReadonlySet<number>;
}

/** Instructions and sectors in one block's traces: half a gigabyte. */
const MOST_ENTRIES = 2 ** 27;
/** L1 looks up one line of this many sectors in a pass. */
const LINE_SECTORS = 4;

class WordList {
  private words = new Uint32Array(256);
  private length = 0;

  push(word: number): void {
    if (this.length === this.words.length) {
      const longer = new Uint32Array(2 * this.length);
      longer.set(this.words);
      this.words = longer;
    }
    this.words[this.length++] = word;
  }

  finish(): Uint32Array {
    return this.words.subarray(0, this.length);
  }
}

function countLines(sectors: readonly number[]): number {
  return new Set(sectors.map((sector) => Math.floor(sector / LINE_SECTORS))).size;
}

export class BlockRecorder {
  instructions = 0;
  private sectors = 0;
  private readonly warps: { steps: WordList; memory: WordList }[] = [];
  /** By instruction: the lanes that have executed it. */
  private readonly lanes: Float64Array;
  private readonly footprint = new Set<number>();

  constructor(
    private readonly code: TimedCode,
    private readonly program: readonly TimedInstruction[],
  ) {
    this.lanes = new Float64Array(program.length);
  }

  record({ warp, index, executedMask, accesses }: ExecutedInstruction): void {
    const lists = (this.warps[warp] ??= { steps: new WordList(), memory: new WordList() });
    lists.steps.push(executedMask === 0 ? index | SKIPPED : index);
    this.lanes[index] += countBits(executedMask);
    if (this.code.steps[index].usesMemory) this.recordAccesses(accesses, lists.memory);
    if (++this.instructions + this.sectors <= MOST_ENTRIES) return;
    throw new InputError({
      message: `one block runs too long to time: over ${plural(this.instructions, 'instruction')}`,
      notes: ['time a smaller problem, or spread the work over more blocks'],
    });
  }

  finish(): BlockTrace {
    const flops = flopsOf(this.program, this.lanes);
    const warps = Object.values(this.warps).map(({ steps, memory }) => {
      return { steps: steps.finish(), memory: memory.finish() };
    });
    return { warps, instructions: this.instructions, flops, footprint: this.footprint };
  }

  private recordAccesses(accesses: ExecutedInstruction['accesses'], memory: WordList): void {
    let passes = 1;
    let sectors: number[] = [];
    for (const access of accesses) {
      if (access.space === 'shared') {
        passes = Math.max(passes, sharedPasses(access, this.code.machine.sharedBanks));
      } else if (access.space === 'constant') {
        passes = Math.max(passes, distinctPieces(access, access.bytes).length);
      } else if (access.space === 'local') {
        // Local memory is interleaved by word, so that lanes with one offset coalesce.
        const words = Math.ceil(access.bytes / WORD_BYTES);
        passes = Math.max(passes, words * distinctPieces(access, access.bytes).length);
      } else {
        sectors = distinctPieces(access, SECTOR_BYTES);
        passes = Math.max(passes, countLines(sectors));
      }
    }
    memory.push(passes);
    memory.push(sectors.length);
    for (const sector of sectors) {
      memory.push(sector);
      this.footprint.add(sector | 0);
    }
    this.sectors += sectors.length;
  }
}
