/** How far apart two instructions must issue, and why. */
import { controlFlowOf, type ControlFlow } from '../../ir/control-flow.js';
import { hazardBetween, type Hazard } from '../../ir/dependences.js';
import type { Instruction, Kernel } from '../../ir/kernel.js';
import type { Operation } from '../../isa/operation.js';
import { longestDistance } from '../../machine/distances.js';
import { canDualIssue } from '../../machine/issue.js';
import { classOf, type Machine } from '../../machine/machine.js';
import { controlOf } from '../draft.js';
import { handoversOf } from './handover.js';
import { signalMask } from './scoreboard.js';

export type Spacing =
  | Hazard
  /** The later one waits on a barrier that the earlier one has yet to raise. */
  | { readonly kind: 'barrier-setup'; readonly cycles: number }
  /** Both need one pipe. The hardware would hold the warp back anyway, so this is no hazard. */
  | { readonly kind: 'pipe'; readonly cycles: number }
  /** The later one leads to code that we cannot see. */
  | { readonly kind: 'handover'; readonly cycles: number };

/** ptxas opens a pair only with arithmetic, and so do we. */
export function canPair(machine: Machine, first: Operation, second: Operation): boolean {
  if (!machine.dualIssue) return false;
  const { completion, pinned } = classOf(machine, first);
  const opens = completion === 'fixed' && !pinned && first.opcode !== 'NOP';
  return opens && canDualIssue(machine, first, second);
}

function pipeCycles(machine: Machine, earlier: Operation, later: Operation): number {
  const [first, second] = [classOf(machine, earlier), classOf(machine, later)];
  if (first.pipe !== second.pipe || first.completion !== 'fixed') return 0;
  const cycles = Math.floor(Math.min(first.interval, second.interval));
  return cycles > 1 ? cycles : 0;
}

function waitsOn({ operation, control }: Instruction): number {
  const all = -1;
  return operation.opcode === 'DEPBAR' ? all : (control?.waitMask ?? 0);
}

/** An earlier instruction on some path, with the instructions from it up to the later one. */
export type PathVisitor = (spacing: Spacing, path: readonly number[], elapsed: number) => void;

/** Looks back from an instruction along every path, as far as any latency reaches. */
export class SpacingFinder {
  private readonly flow: ControlFlow;
  private readonly handovers: ReadonlySet<number>;
  /** No spacing from the instruction with this index is longer. */
  private readonly reach: readonly number[];
  private readonly horizon: number;

  constructor(
    private readonly kernel: Kernel,
    private readonly machine: Machine,
  ) {
    this.flow = controlFlowOf(kernel);
    this.handovers = handoversOf(kernel);
    const byClass = new Map<object, number>();
    this.reach = kernel.instructions.map(({ operation }) => {
      const own = classOf(machine, operation);
      const reach = byClass.get(own) ?? longestDistance(machine, operation);
      byClass.set(own, reach);
      return reach;
    });
    const overwrites = Object.values(machine.writeAfterRead)
      .flatMap((rows) => Object.values(rows))
      .flatMap((row) => Object.values(row));
    this.horizon = Math.max(machine.barrierSetup, ...byClass.values(), ...overwrites);
  }

  opensBlock(index: number): boolean {
    return this.flow.blocks[this.flow.blockOf[index]].start === index;
  }

  /**
   * Visits each earlier instruction that asks for some spacing, nearest first. `path[0]` is the
   * instruction just before `later`, and the last entry is the earlier one. The visitor may
   * lengthen stalls on the path: `cyclesOf` is asked afresh.
   */
  lookBack(
    later: number,
    acrossBlocks: boolean,
    cyclesOf: (index: number) => number,
    visit: PathVisitor,
  ): void {
    const path: number[] = [];
    const nearest = new Map<number, number>();
    const elapsedOnPath = (): number => path.reduce((sum, index) => sum + cyclesOf(index), 0);
    const search = (from: number, elapsedBefore: number): void => {
      if (!acrossBlocks && this.opensBlock(from)) return;
      for (const earlier of this.predecessors(from)) {
        let elapsed = elapsedBefore + cyclesOf(earlier);
        if (elapsed >= this.horizon + 1 || elapsed >= (nearest.get(earlier) ?? Infinity)) continue;
        path.push(earlier);
        const spacing = this.between(earlier, later);
        if (spacing) {
          visit(spacing, path, elapsedOnPath());
          elapsed = elapsedOnPath();
        }
        if (acrossBlocks) nearest.set(earlier, elapsed);
        search(earlier, elapsed);
        path.pop();
      }
    };
    search(later, 0);
  }

  private predecessors(index: number): number[] {
    if (!this.opensBlock(index)) return [index - 1];
    const { blocks, blockOf } = this.flow;
    return blocks[blockOf[index]].predecessors.map((block) => blocks[block].end - 1);
  }

  private between(earlier: number, later: number): Spacing | undefined {
    const { machine } = this;
    const first = this.kernel.instructions[earlier];
    const second = this.kernel.instructions[later];
    let spacing: Spacing | undefined = hazardBetween(machine, first.operation, second.operation);
    const consider = (kind: 'barrier-setup' | 'pipe' | 'handover', cycles: number): void => {
      if (cycles > (spacing?.cycles ?? 0)) spacing = { kind, cycles };
    };
    if (signalMask(controlOf(first)) & waitsOn(second))
      consider('barrier-setup', machine.barrierSetup);
    if (this.handovers.has(later)) consider('handover', this.reach[earlier]);
    consider('pipe', pipeCycles(machine, first.operation, second.operation));
    return spacing;
  }
}
