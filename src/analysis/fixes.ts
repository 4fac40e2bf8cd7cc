/** Says what to change, cheapest remedy first: a flag, a swap, another register, another order. */
import { controlFlowOf, type ControlFlow } from '../ir/control-flow.js';
import type { Kernel } from '../ir/kernel.js';
import { loopsOf, type LoopNest } from '../ir/loops.js';
import { effectsOf } from '../encoding/effects.js';
import { addressOf } from '../encoding/layout.js';
import { groupBy } from '../support/group.js';
import { hex, listOf } from '../support/text.js';
import { traitsOf } from '../target/traits.js';
import type { BankClash } from './conflicts.js';
import type { CodeSpan, TracedKernel } from './kernel.js';
import { earlierRead, slotReadsAt, type MissedHit } from './reuse.js';

/** Registers that some instruction there takes as part of a vector, and so cannot move alone. */
function vectorRegisters({ arch, instructions }: Kernel, { start, end }: CodeSpan): Set<number> {
  const registers = new Set<number>();
  for (const { operation } of instructions.slice(start, end)) {
    const { reads, writes } = effectsOf(arch, operation);
    for (const { file, index, count } of [...reads, ...writes]) {
      if (file !== 'R' || count === 1) continue;
      for (let offset = 0; offset < count; offset++) registers.add(index + offset);
    }
  }
  return registers;
}

export class Adviser {
  private readonly flow: ControlFlow;
  private readonly loopOf: LoopNest['loopOf'];
  private readonly vectors = new Map<CodeSpan, ReadonlySet<number>>();
  private readonly missedAt: ReadonlyMap<number, readonly MissedHit[]>;

  constructor(
    private readonly traced: TracedKernel,
    missedHits: readonly MissedHit[],
  ) {
    this.flow = controlFlowOf(traced.kernel);
    this.loopOf = loopsOf(this.flow).loopOf;
    this.missedAt = groupBy(missedHits, ({ read }) => read.index);
  }

  forMissedHit({ earlier }: MissedHit): string {
    const place = this.placeOf(earlier.index);
    if (earlier.flagged)
      return `drop the idle flags after ${place}: they push R${earlier.register} out`;
    return `add .reuse to R${earlier.register} at ${place}`;
  }

  forCollision(collision: BankClash): string {
    if (collision.kind === 'neighbour-conflict') {
      const between = `put an instruction that leaves bank ${collision.bank} idle between the two`;
      return this.byFlag(collision) ?? between;
    }
    const remedy = this.byFlag(collision) ?? this.bySwap(collision) ?? this.byRegister(collision);
    const fix = remedy ?? this.byOrder(collision);
    return collision.cycles > 1 ? `${fix} (that saves 1 of the ${collision.cycles} cycles)` : fix;
  }

  private placeOf(index: number): string {
    return hex(addressOf(this.traced.kernel.arch, index));
  }

  /** A register that the instruction reads in two slots needs the bank for the other one. */
  private readOnce({ index, registers }: BankClash): number[] {
    const reads = slotReadsAt(this.traced, index);
    return registers.filter(
      (each) => reads.filter(({ register }) => register === each).length === 1,
    );
  }

  private byFlag(collision: BankClash): string | undefined {
    const candidates = this.readOnce(collision);
    const missed = this.missedAt.get(collision.index) ?? [];
    const helpful = missed.find(({ read }) => candidates.includes(read.register));
    return helpful && this.forMissedHit(helpful);
  }

  private bySwap(collision: BankClash): string | undefined {
    const { kernel, trace } = this.traced;
    const { index } = collision;
    const { product, role } = traitsOf(kernel.instructions[index].operation);
    // The modes of a short product treat its two factors differently.
    if (!product || role === 'shortProduct') return undefined;
    const factors = slotReadsAt(this.traced, index).filter(({ slot }) => slot < 2);
    const inChain = factors.some(
      ({ flagged, slot }) => flagged || trace.hitSlots[index] & (1 << slot),
    );
    if (factors.length < 2 || inChain) return undefined;
    const candidates = this.readOnce(collision);
    const read = factors.find(
      (each) =>
        candidates.includes(each.register) &&
        earlierRead(this.traced, each, 1 - each.slot)?.index === index - 1,
    );
    if (read === undefined) return undefined;
    const swap = `swap ${listOf(factors.map(({ register }) => `R${register}`))}`;
    return `${swap}, and have .reuse on R${read.register} at ${this.placeOf(index - 1)}`;
  }

  /** A register is used for other things elsewhere, so only the loop or block around counts. */
  private vectorsNear(index: number): ReadonlySet<number> {
    const block = this.flow.blockOf[index];
    const scope = this.loopOf[block] ?? this.flow.blocks[block];
    const registers = this.vectors.get(scope) ?? vectorRegisters(this.traced.kernel, scope);
    this.vectors.set(scope, registers);
    return registers;
  }

  private byRegister({ index, registers, freeBanks }: BankClash): string | undefined {
    const movable = registers.findLast((register) => !this.vectorsNear(index).has(register));
    if (movable === undefined || freeBanks.length === 0) return undefined;
    return `keep R${movable}'s value in a register of bank ${listOf(freeBanks.map(String), 'or')}`;
  }

  private byOrder({ registers }: BankClash): string {
    const names = registers.map((register) => `R${register}`);
    if (this.traced.machine.reuseDepth === 0) {
      return `move the vector that holds ${listOf(names, 'or')} to other banks`;
    }
    return `place it right after a read of ${listOf(names, 'or')} in the same slot, and flag that`;
  }
}
