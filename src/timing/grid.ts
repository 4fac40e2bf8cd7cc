/**
 * The time of a whole grid, from the traces of a few of its blocks.
 *
 * Blocks go round the SMs evenly, so the grid takes as long as the SM with the most. That SM is
 * simulated for its first few blocks, a new one starting whenever one ends. While it is full it is
 * in its steady state, and the blocks that were left out are charged at that state's rate.
 */
import type { TimedCode } from './code.js';
import { Ledger, type Breakdown, type Wait } from './ledger.js';
import { GlobalMemory, type MemoryShare } from './memory.js';
import { Multiprocessor, type MultiprocessorOptions } from './multiprocessor.js';
import type { BlockTrace } from './recorder.js';

/** The work of one SM. */
export interface Workload {
  /** Its blocks take these in turn. */
  readonly traces: readonly BlockTrace[];
  readonly blocks: number;
  /** How many of them it holds at a time. */
  readonly residentBlocks: number;
  readonly memory: MemoryShare;
}

export interface GridTiming {
  readonly cycles: number;
  /** Means over the schedulers, which add up to `cycles`. */
  readonly breakdown: Breakdown;
  readonly waits: readonly Wait[];
  readonly simulatedBlocks: number;
}

/** Instructions to simulate, unless it takes more to fill the SM and start one more block. */
const BUDGET = 2_000_000;

/** Where the run stood when a block started. */
interface Mark {
  readonly cycle: number;
  readonly issued: number;
}

function instructionsOf({ traces }: Workload, blocks: number): number {
  const sum = (some: readonly BlockTrace[]): number =>
    some.reduce((total, { instructions }) => total + instructions, 0);
  const rounds = Math.floor(blocks / traces.length);
  return rounds * sum(traces) + sum(traces.slice(0, blocks % traces.length));
}

export function timeGrid(
  code: TimedCode,
  workload: Workload,
  onIssue?: MultiprocessorOptions['onIssue'],
): GridTiming {
  const { traces, blocks, residentBlocks } = workload;
  const { schedulers } = code.machine;
  const affordable = Math.floor((BUDGET * blocks) / instructionsOf(workload, blocks));
  const simulatedBlocks = Math.min(blocks, Math.max(residentBlocks + 1, affordable));
  const firstSteady = Math.floor((simulatedBlocks - residentBlocks) / 2);
  const [edges, steady] = [new Ledger(code.steps.length), new Ledger(code.steps.length)];
  const marks: Mark[] = [];

  function startNext(): void {
    const block = marks.length;
    if (block === simulatedBlocks) return;
    marks.push({ cycle: sm.now, issued: sm.issued });
    sm.ledger = block >= firstSteady && block < simulatedBlocks - 1 ? steady : edges;
    sm.startBlock(traces[block % traces.length].warps.map((trace) => ({ trace })));
  }

  const memory = new GlobalMemory(code.parameters, workload.memory);
  const sm = new Multiprocessor(code, edges, {
    schedulers,
    memory,
    onIssue,
    onBlockEnd: startNext,
  });
  for (let place = 0; place < residentBlocks; place++) startNext();
  sm.run();
  let cycles = sm.finish();

  // How many times over the steady stretch would have to run to do the blocks that were left out.
  let repeats = 0;
  if (simulatedBlocks < blocks) {
    const [from, to] = [marks[firstSteady], marks[simulatedBlocks - 1]];
    repeats = (instructionsOf(workload, blocks) - sm.issued) / (to.issued - from.issued);
    cycles += repeats * (to.cycle - from.cycle);
  }
  edges.add(steady, 1 + repeats);
  const scale = cycles / edges.total();
  return { cycles, breakdown: edges.breakdown(scale), waits: edges.waits(scale), simulatedBlocks };
}
