/** Runs a few of a grid's blocks in the functional simulator, and keeps their traces. */
import type { LaunchSetup } from '../../sim/launch/launch.js';
import { middleBlock } from '../../sim/block-order.js';
import type { SimulationOptions, WarpEvent } from '../../sim/options.js';
import type { Program } from '../../sim/program.js';
import { runSample, type SampleObserver } from '../../sim/sample.js';
import { simulate } from '../../sim/simulate.js';
import { coordinatesOf } from '../../sim/warp.js';
import type { TimedCode } from '../../timing/code.js';
import { BlockRecorder, type BlockTrace } from '../../timing/recorder.js';

export interface Subject {
  readonly program: Program;
  readonly code: TimedCode;
  readonly setup: LaunchSetup;
  readonly simulation: Pick<SimulationOptions, 'stepLimit' | 'hazards'>;
}

/** A neighbour runs only long enough to show which memory it has in common with the middle block. */
const NEIGHBOUR_INSTRUCTIONS = 50_000;

class Tracer implements SampleObserver {
  readonly recorders = new Map<number, BlockRecorder>();
  private current?: BlockRecorder;

  constructor(private readonly subject: Subject) {}

  startBlock(number: number): void {
    this.current = new BlockRecorder(this.subject.code, this.subject.program.instructions);
    this.recorders.set(number, this.current);
  }

  observe(event: WarpEvent): void {
    this.current?.record(event);
  }
}

/** Traces by block number, in the order in which they ran. */
export function sampleBlocks(subject: Subject): Map<number, BlockTrace> {
  const { program, setup, simulation } = subject;
  const { recorders } = runSample(program, setup, simulation, () => new Tracer(subject));
  return new Map([...recorders].map(([number, recorder]) => [number, recorder.finish()]));
}

function earlyFootprint(subject: Subject, block: number): ReadonlySet<number> {
  const { program, code, setup, simulation } = subject;
  const recorder = new BlockRecorder(code, program.instructions);
  simulate(program, setup, {
    hazards: simulation.hazards,
    blocks: [coordinatesOf(block, setup.grid)],
    observer(event) {
      recorder.record(event);
      return recorder.instructions < NEIGHBOUR_INSTRUCTIONS ? undefined : 'stop';
    },
  });
  return recorder.finish().footprint;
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
  // A whole block's sectors cannot be looked for among those of a block that was cut short.
  const own = samples.get(middle)?.footprint;
  const footprintOf = (block: number): ReadonlySet<number> =>
    (own && samples.get(block)?.footprint) ?? earlyFootprint(subject, block);
  const centre = footprintOf(middle);
  const left = columns > 1 ? footprintOf(middle - 1) : new Set<number>();
  const above = rows > 1 ? footprintOf(middle - grid[0]) : new Set<number>();
  const byAll = shareIn(left, above);
  const byRow = Math.max(0, shareIn(left, centre) - byAll);
  const byColumn = Math.max(0, shareIn(above, centre) - byAll);
  const byOne = Math.max(0, 1 - byAll - byRow - byColumn);
  return 1 / (byOne + byRow / columns + byColumn / rows + byAll / (columns * rows));
}
