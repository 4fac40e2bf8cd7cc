/** Runs a few of a grid's blocks in the functional simulator, and keeps their traces. */
import type { LaunchSetup } from '../device/launch.js';
import { middleBlock, spreadOrder } from '../sim/block-order.js';
import type { SimulationOptions } from '../sim/options.js';
import type { Program } from '../sim/program.js';
import { simulate } from '../sim/simulate.js';
import { coordinatesOf } from '../sim/warp.js';
import type { TimedCode } from '../timing/code.js';
import { BlockRecorder, type BlockTrace } from '../timing/recorder.js';

export interface Subject {
  readonly program: Program;
  readonly code: TimedCode;
  readonly setup: LaunchSetup;
  readonly simulation: SimulationOptions;
}

/** Sampling ends at this many blocks, or with the block that passes this many instructions. */
const MOST_SAMPLES = 64;
const SAMPLE_BUDGET = 1_000_000;
/** A neighbour runs only long enough to show which memory it has in common with the middle block. */
const NEIGHBOUR_INSTRUCTIONS = 50_000;

function traceBlock(subject: Subject, block: number, limit: number = Infinity): BlockTrace {
  const { program, code, setup, simulation } = subject;
  const recorder = new BlockRecorder(code, program.instructions);
  simulate(program, setup, {
    ...simulation,
    blocks: [coordinatesOf(block, setup.grid)],
    observer(event) {
      recorder.record(event);
      return recorder.instructions < limit ? undefined : 'stop';
    },
  });
  return recorder.finish();
}

/** Traces by block number, the middle block's first. */
export function sampleBlocks(subject: Subject): Map<number, BlockTrace> {
  const samples = new Map<number, BlockTrace>();
  let instructions = 0;
  for (const block of spreadOrder(subject.setup.grid)) {
    const trace = traceBlock(subject, block);
    samples.set(block, trace);
    instructions += trace.instructions;
    if (samples.size === MOST_SAMPLES || instructions >= SAMPLE_BUDGET) break;
  }
  return samples;
}

function shareIn(sectors: ReadonlySet<number>, others: ReadonlySet<number>): number {
  let common = 0;
  for (const sector of sectors) if (others.has(sector)) common++;
  return common / Math.max(1, sectors.size);
}

/**
 * How many of the blocks that run at one time use a typical sector, so that DRAM sends it once for
 * all of them. What the middle block has in common with its neighbour along x is taken to be common
 * to its whole row of the wave, and likewise along y.
 */
export function sectorUsers(
  subject: Subject,
  samples: ReadonlyMap<number, BlockTrace>,
  waveBlocks: number,
): number {
  const { grid } = subject.setup;
  const middle = middleBlock(grid);
  const columns = Math.min(grid[0], waveBlocks);
  const rows = Math.min(grid[1], waveBlocks / columns);
  const footprintOf = (block: number): ReadonlySet<number> =>
    (samples.get(block) ?? traceBlock(subject, block, NEIGHBOUR_INSTRUCTIONS)).footprint;
  const left = columns > 1 ? footprintOf(middle - 1) : new Set<number>();
  const above = rows > 1 ? footprintOf(middle - grid[0]) : new Set<number>();
  const byAll = shareIn(left, above);
  const byRow = Math.max(0, shareIn(left, footprintOf(middle)) - byAll);
  const byColumn = Math.max(0, shareIn(above, footprintOf(middle)) - byAll);
  const own = Math.max(0, 1 - byAll - byRow - byColumn);
  return 1 / (own + byRow / columns + byColumn / rows + byAll / (columns * rows));
}
