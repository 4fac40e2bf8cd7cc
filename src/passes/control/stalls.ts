/**
 * Sets stall counts, dual issue and yield flags.
 *
 * Every stall that is ours to set starts at its least. Each instruction then looks back along all
 * paths for whatever it must keep its latency from, and lengthens the latest stall of ours in
 * between. Stalls only grow, so a latency once met stays met. Blocks are settled on their own
 * first, so that a back edge is charged only for what the loop's own stalls leave uncovered.
 * Where no stall of ours lies between, or all are at their limit, a NOP is added to carry one.
 */
import { stallRuleOf } from '../../target/gap-rules.js';
import { guaranteedStall, needsYield } from '../../target/issue.js';
import { classOf, type Machine } from '../../target/machine.js';
import {
  controlOf,
  helperFor,
  insertBefore,
  isWritten,
  opensWrittenPair,
  withControl,
  type Draft,
  type DraftInstruction,
} from '../draft.js';
import { canPair, SpacingFinder, type PathVisitor } from './spacing.js';
import { mayYield } from './yields.js';

/** A warp that stalls longer than this gains nothing by holding on to its scheduler. */
const LONGEST_UNYIELDED_STALL = 4;

function isOurs(instruction: DraftInstruction | undefined): boolean {
  return (
    instruction !== undefined && (!isWritten(instruction) || instruction.schedule !== undefined)
  );
}

/** A written 0 asks to pair with the next instruction. If we put that one there, it may not suit. */
function freeStalls({ arch, instructions }: Draft): boolean[] {
  return instructions.map(
    (each, index) =>
      isOurs(each) || (opensWrittenPair(arch, each) && isOurs(instructions[index + 1])),
  );
}

class StallSolver {
  readonly stalls: number[];
  /** The instructions that need a NOP in front. */
  readonly crowded = new Set<number>();
  private readonly finder: SpacingFinder;

  constructor(
    private readonly draft: Draft,
    private readonly machine: Machine,
    private readonly free: readonly boolean[],
  ) {
    this.stalls = draft.instructions.map((instruction, index) =>
      free[index] ? this.leastStall(index) : guaranteedStall(machine, controlOf(instruction)),
    );
    this.finder = new SpacingFinder(draft, machine, this.stalls);
    // Cycles since the last stall of ours, or since the block began, when more may lie before it.
    let written = 0;
    const nearEntries = [...this.stalls.keys()].filter((index) => {
      if (this.mayOpenPair(index - 1)) this.stalls[index - 1] = 0;
      const isOutOfReach = written > this.finder.horizon;
      const restarts = free[index] || this.finder.opensBlock(index);
      written = restarts ? 0 : written + this.stalls[index];
      if (isOutOfReach && !restarts) return false;
      return this.finder.lookBackInBlock(index, this.gapKeeper(index));
    });
    for (const index of nearEntries) this.finder.lookBack(index, this.gapKeeper(index));
  }

  private leastStall(index: number): number {
    const instruction = this.draft.instructions[index];
    const forced = instruction.schedule?.keepStall ? controlOf(instruction).stall : 0;
    const { safe } = stallRuleOf(this.machine, classOf(this.machine, instruction.operation));
    return Math.max(1, forced, safe.cycles);
  }

  private longestStall(index: number): number {
    const { machine } = this;
    const unyielded = machine.yieldFromStall - 1;
    return mayYield(this.draft.instructions[index], machine) ? machine.maximumStall : unyielded;
  }

  private mayOpenPair(index: number): boolean {
    if (!this.free[index] || this.stalls[index] > 1 || this.finder.opensBlock(index + 1))
      return false;
    if (this.stalls[index - 1] === 0 || this.stalls[index + 1] === 0) return false;
    const [first, second] = this.draft.instructions.slice(index, index + 2);
    const control = controlOf(first);
    if (control.yield || (first.schedule?.keepStall && control.stall > 0)) return false;
    return canPair(this.machine, first.operation, second.operation);
  }

  private gapKeeper(later: number): PathVisitor {
    const { stalls, free } = this;
    return (spacing, path, elapsed) => {
      let shortfall = spacing.cycles - elapsed;
      // A latency between written codes alone is the author's, and the checker reports it.
      if (shortfall <= 0 || !(free[later] || path.some((index) => free[index]))) return;
      for (const index of path.filter((each) => free[each])) {
        const added = Math.min(shortfall, Math.max(0, this.longestStall(index) - stalls[index]));
        stalls[index] += added;
        shortfall -= added;
      }
      // A NOP goes in front of a written pair, which would not part the pair's own two.
      const splitsPair = path.length === 1 && stalls[path[0]] === 0;
      const optional =
        spacing.cycles - this.finder.vitalCycles(spacing, path[path.length - 1], later);
      if (shortfall > optional && !splitsPair) this.crowded.add(later);
    };
  }
}

function withStall(
  instruction: DraftInstruction,
  stall: number,
  machine: Machine,
): DraftInstruction {
  if (stall === machine.drainingStall) return withControl(instruction, { stall: 0, yield: true });
  const { interval } = classOf(machine, instruction.operation);
  const idle = machine.scoreboards > 0 && stall > Math.max(LONGEST_UNYIELDED_STALL, interval);
  const wanted = isWritten(instruction)
    ? controlOf(instruction).yield
    : idle && mayYield(instruction, machine);
  const yields = wanted || needsYield(machine, stall);
  return withControl(instruction, { stall, yield: yields, keplerByte: undefined });
}

export function assignStalls(draft: Draft, machine: Machine): Draft {
  const free = freeStalls(draft);
  if (!free.includes(true)) return draft;
  const { stalls, crowded } = new StallSolver(draft, machine, free);
  if (crowded.size > 0) {
    const padding = [...crowded].map(
      (index) => [index, helperFor(draft, index, 'nothing')] as const,
    );
    return assignStalls(insertBefore(draft, padding), machine);
  }
  const instructions = draft.instructions.map((instruction, index) =>
    free[index] ? withStall(instruction, stalls[index], machine) : instruction,
  );
  return { ...draft, instructions };
}
