/** Cuts `<SCHEDULE_BLOCK>`s into runs that can be reordered, and finds what orders each. */
import {
  footprintOf,
  visitRegisterDependences,
  type DependenceVisitor,
  type Footprint,
} from '../../ir/dependences.js';
import { controlFlowOf } from '../../ir/control-flow.js';
import { registerId } from '../../ir/register-set.js';
import { SCOREBOARD_COUNT } from '../../target/control.js';
import { classOf, type Machine } from '../../target/machine.js';
import { describe } from '../../target/describe.js';
import { hasReuseFlag } from '../../target/operation.js';
import {
  signalMask,
  walkScoreboard,
  type InFlight,
  type Scoreboard,
} from '../control/scoreboard.js';
import { controlOf, isWritten, type Draft, type DraftInstruction } from '../draft.js';
import { visitOrderings } from './ordering.js';

export interface RunNode {
  readonly instruction: DraftInstruction;
  /** Its place in the run as written. */
  readonly position: number;
  readonly predecessors: RunNode[];
  readonly successors: RunNode[];
}

/** Instructions from `start` on, with no label among them and no branch but the last. */
export interface Region {
  readonly start: number;
  readonly nodes: readonly RunNode[];
}

/** Whether the instruction at `index` has to be the last of its region. */
function closesRegion(draft: Draft, machine: Machine, index: number): boolean {
  const { blocks, blockOf } = controlFlowOf(draft);
  const { end, transfer } = blocks[blockOf[index]];
  return (
    (end === index + 1 && transfer !== undefined) ||
    describe(machine, draft.instructions[index].operation).immovable
  );
}

function spansOf(draft: Draft, machine: Machine): [start: number, end: number][] {
  const { blockOf } = controlFlowOf(draft);
  const labelled = new Set(draft.labels.values());
  const spans: [number, number][] = [];
  draft.instructions.forEach(({ schedule }, index) => {
    if (schedule === undefined) return;
    const span = spans.at(-1);
    const continues =
      span?.[1] === index &&
      draft.instructions[index - 1].schedule?.block === schedule.block &&
      blockOf[index - 1] === blockOf[index] &&
      !labelled.has(index) &&
      !closesRegion(draft, machine, index - 1);
    if (continues) span[1]++;
    else spans.push([index, index + 1]);
  });
  return spans;
}

/** What an instruction of a block has to do with written scoreboards, in the order as written. */
interface Reliance {
  /** What its own wait brings to land. */
  readonly landed: readonly InFlight[];
  /** It touches something that, as far as we can tell, is still in flight. */
  readonly exposed: boolean;
}

function reliancesOf(draft: Draft, machine: Machine): Map<number, Reliance> {
  const reliances = new Map<number, Reliance>();
  if (!draft.instructions.some((each) => each.schedule && controlOf(each).waitMask))
    return reliances;
  const visit = (index: number, board: Scoreboard): void => {
    const instruction = draft.instructions[index];
    if (instruction.schedule === undefined) return;
    const { waitMask } = controlOf(instruction);
    const landed = board.landingOn(waitMask);
    const obstacles = board.obstaclesTo(instruction.operation);
    reliances.set(index, {
      landed,
      exposed: obstacles.some((each) => !(each.coveredBy & waitMask)),
    });
  };
  walkScoreboard(draft, machine, visit, isWritten);
  return reliances;
}

const SCOREBOARD_IDS = Array.from({ length: SCOREBOARD_COUNT }, (_, each) =>
  registerId('SB', each),
);

function scoreboardIds(mask: number): number[] {
  return SCOREBOARD_IDS.filter((_, scoreboard) => mask & (1 << scoreboard));
}

/**
 * A written wait stands in for what it waits on: it "writes" the results that land, and "reads"
 * the sources that are let go, so whatever relied on it stays behind it. Signals and waits on one
 * scoreboard keep their order. A fence keeps its place among the waits, and so does an exposed
 * instruction: its author may know of an order of completion that we do not.
 */
function footprintWithScoreboards(
  machine: Machine,
  instruction: DraftInstruction,
  { landed, exposed }: Reliance = { landed: [], exposed: false },
): Footprint {
  const own = footprintOf(machine.arch, instruction.operation);
  const { fence } = describe(machine, instruction.operation);
  if (!isWritten(instruction) && !fence) return own;
  const control = controlOf(instruction);
  const having = (role: InFlight['role']): number[] =>
    landed.filter((each) => each.role === role).map(({ register }) => register);
  return {
    reads: [
      ...own.reads,
      ...having('source'),
      ...scoreboardIds(fence || exposed ? -1 : signalMask(control)),
    ],
    writes: [...own.writes, ...having('result'), ...scoreboardIds(control.waitMask)],
  };
}

/** Keeps the instructions that share a key in the order written. */
function visitChains(
  run: readonly DraftInstruction[],
  keyOf: (instruction: DraftInstruction) => string | number | undefined,
  visit: DependenceVisitor,
): void {
  const latest = new Map<string | number, number>();
  run.forEach((instruction, position) => {
    const key = keyOf(instruction);
    if (key === undefined) return;
    const earlier = latest.get(key);
    if (earlier !== undefined) visit(earlier, position);
    latest.set(key, position);
  });
}

/** The orders that the author asked for, or counts on. */
function visitWrittenOrders(
  machine: Machine,
  run: readonly DraftInstruction[],
  visit: DependenceVisitor,
): void {
  visitChains(run, ({ schedule }) => schedule?.orderedGroup, visit);
  // Written reuse flags are right only for the order that they were written for.
  if (run.some(({ operation }) => hasReuseFlag(operation))) visitChains(run, () => 0, visit);
  if (!run.some(isWritten)) return;
  // A scoreboard on the last of a group covers the others only if it stays last.
  visitChains(run, ({ operation }) => classOf(machine, operation).queue, visit);
  visitChains(run, ({ operation }) => classOf(machine, operation).readQueue, visit);
  // In maxas, a block that opens with a wait is wholly behind that wait.
  if (controlOf(run[0]).waitMask !== 0) run.forEach((_, position) => visit(0, position));
}

/** With `ordersLoads`, even two loads keep their order: compiled code does not mark volatile ones. */
export function regionsOf(draft: Draft, machine: Machine, ordersLoads: boolean): Region[] {
  const reliances = reliancesOf(draft, machine);
  return spansOf(draft, machine).map(([start, end]) => {
    const run = draft.instructions.slice(start, end);
    const nodes = run.map((instruction, position): RunNode => {
      return { instruction, position, predecessors: [], successors: [] };
    });
    const earlierOf = nodes.map(() => new Set<number>());
    const visit: DependenceVisitor = (earlier, later) => {
      if (earlier !== later) earlierOf[later].add(earlier);
    };
    const footprints = run.map((each, at) =>
      footprintWithScoreboards(machine, each, reliances.get(start + at)),
    );
    visitRegisterDependences(footprints, visit);
    visitOrderings(draft, machine, run, ordersLoads, visit);
    visitWrittenOrders(machine, run, visit);
    if (closesRegion(draft, machine, end - 1)) run.forEach((_, at) => visit(at, run.length - 1));
    for (const node of nodes) {
      for (const earlier of earlierOf[node.position]) {
        node.predecessors.push(nodes[earlier]);
        nodes[earlier].successors.push(node);
      }
    }
    return { start, nodes };
  });
}

/** Replaces the instructions of each region with the same number of others. */
export function rewriteRegions(
  draft: Draft,
  regions: readonly Region[],
  rewrite: (region: Region) => readonly DraftInstruction[],
): Draft {
  if (regions.length === 0) return draft;
  const instructions = [...draft.instructions];
  for (const region of regions) {
    rewrite(region).forEach((instruction, at) => (instructions[region.start + at] = instruction));
  }
  return { ...draft, instructions };
}
