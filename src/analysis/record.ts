/** Runs a sample of a launch's blocks in the simulator, and tallies their memory traffic. */
import { volumeOf, type Dim3, type LaunchSetup } from '../device/launch.js';
import { countBits } from '../ir/run-counts.js';
import type { Machine } from '../machine/machine.js';
import { spreadOrder } from '../sim/block-order.js';
import type { MemoryAccess, WarpEvent } from '../sim/options.js';
import type { Program } from '../sim/program.js';
import { simulate } from '../sim/simulate.js';
import { coordinatesOf } from '../sim/warp.js';
import {
  distinctPieces,
  fewestSharedPasses,
  SECTOR_BYTES,
  sharedPasses,
} from '../timing/access-cost.js';
import { arithmeticOf, type Arithmetic } from '../timing/arithmetic.js';
import type { MemorySite, Recording } from './launch.js';

/** A grid no larger than this is taken in order, in case its blocks wait for each other. */
const MOST_BLOCKS = 64;
/** No further block starts once this many warp instructions have run. */
const INSTRUCTION_BUDGET = 1_000_000;

interface Tally extends Pick<MemorySite, 'access'> {
  requests: number;
  transactions: number;
  fewest: number;
}

class Recorder implements Recording {
  readonly blocks: number;
  simulatedBlocks = 0;
  readonly executions: Float64Array;
  readonly shared = new Map<number, Tally>();
  readonly global = new Map<number, Tally>();
  readonly flops = { half: 0, single: 0, double: 0 };
  bytes = 0;
  requestedBytes = 0;
  private executed = 0;
  private readonly arithmetic: readonly (Arithmetic | undefined)[];
  private readonly sectorsRead = new Set<number>();
  private readonly sectorsWritten = new Set<number>();

  constructor(
    program: Program,
    private readonly grid: Dim3,
    private readonly machine: Machine,
  ) {
    this.blocks = volumeOf(grid);
    this.executions = new Float64Array(program.instructions.length);
    this.arithmetic = program.instructions.map(({ operation }) => arithmeticOf(operation));
  }

  *sample(): Generator<Dim3> {
    const order = this.blocks > MOST_BLOCKS ? spreadOrder(this.grid) : Array(this.blocks).keys();
    for (const block of order) {
      if (this.simulatedBlocks === MOST_BLOCKS || this.executed >= INSTRUCTION_BUDGET) return;
      this.simulatedBlocks++;
      this.sectorsRead.clear();
      this.sectorsWritten.clear();
      yield coordinatesOf(block, this.grid);
    }
  }

  observe({ index, executedMask, accesses }: WarpEvent): undefined {
    this.executed++;
    this.executions[index]++;
    const work = this.arithmetic[index];
    if (work) this.flops[work.precision] += work.flops * countBits(executedMask | 0);
    for (const access of accesses) {
      if (access.lanes === 0) continue;
      if (access.space === 'global' || access.space === 'texture') this.touch(index, access);
      if (access.space !== 'shared') continue;
      const passes = sharedPasses(access, this.machine.sharedBanks);
      tally(this.shared, index, access, passes, fewestSharedPasses(access));
    }
  }

  private touch(index: number, access: MemoryAccess): void {
    const sectors = distinctPieces(access, SECTOR_BYTES);
    const seen = access.kind === 'load' ? this.sectorsRead : this.sectorsWritten;
    const before = seen.size;
    for (const sector of sectors) seen.add(sector);
    this.bytes += (seen.size - before) * SECTOR_BYTES;
    this.requestedBytes += sectors.length * SECTOR_BYTES;
    const usefulBytes = distinctPieces(access, access.bytes).length * access.bytes;
    tally(this.global, index, access, sectors.length, Math.ceil(usefulBytes / SECTOR_BYTES));
  }
}

function tally(
  sites: Map<number, Tally>,
  index: number,
  { kind }: MemoryAccess,
  transactions: number,
  fewest: number,
): void {
  const site = sites.get(index) ?? { access: kind, requests: 0, transactions: 0, fewest: 0 };
  site.requests++;
  site.transactions += transactions;
  site.fewest += fewest;
  sites.set(index, site);
}

/** Hazards are left to `check` and `run`. Any other fault ends the analysis. */
export function recordLaunch(
  program: Program,
  setup: LaunchSetup,
  machine: Machine,
  stepLimit?: number,
): Recording {
  const recorder = new Recorder(program, setup.grid, machine);
  const observer = (event: WarpEvent): undefined => recorder.observe(event);
  simulate(program, setup, {
    machine,
    hazards: false,
    stepLimit,
    observer,
    blocks: recorder.sample(),
  });
  return recorder;
}
