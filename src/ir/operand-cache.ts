/**
 * Counts, without running anything, where each source operand of one warp comes from.
 *
 * Every operand slot has a small cache. A read with `.reuse` leaves its register there, and pushes
 * out another if the slot is full. A read of a cached register in the same slot is a hit and takes
 * no bank port; without `.reuse` it also ends the entry. A read that misses without the flag
 * changes nothing. Writing a register ends its entries, and a jump or a jump target ends them all.
 * Stalls, yields, barriers and memory operations do not, as if no other warp ever came between:
 * what those cost is the timing model's business.
 */
import type { Control } from '../target/control.js';
import { effectsOf } from '../encoding/effects.js';
import type { Access, Effects } from '../target/access.js';
import type { Operation } from '../target/operation.js';
import { bankOf, classOf, type Machine } from '../target/machine.js';
import { controlFlowOf } from './control-flow.js';
import type { Kernel } from './kernel.js';
import { mayJump } from './transfers.js';

export const SLOT_COUNT = 4;
export const MISS = -1;

/** As much of an instruction as counting needs. */
export interface Issued {
  readonly operation: Operation;
  readonly control?: Control;
}

class OperandCache {
  /** For each slot, `reuseDepth` places with the next to be pushed out first. */
  private readonly registers: Int32Array;
  private readonly widths: Int32Array;
  private readonly origins: Int32Array;
  private readonly sizes = new Int32Array(SLOT_COUNT);
  private readonly depth: number;
  private readonly refreshOnHit: boolean;

  constructor({ reuseDepth, reusePolicy }: Pick<Machine, 'reuseDepth' | 'reusePolicy'>) {
    this.depth = reuseDepth;
    this.refreshOnHit = reusePolicy === 'lru';
    this.registers = new Int32Array(SLOT_COUNT * reuseDepth);
    this.widths = this.registers.slice();
    this.origins = this.registers.slice();
  }

  /** Reads a register at instruction `at`. Gives the instruction whose flag kept it, or `MISS`. */
  read(slot: number, register: number, width: number, keep: boolean, at: number): number {
    const first = slot * this.depth;
    for (let place = first; place < first + this.sizes[slot]; place++) {
      if (this.registers[place] !== register) continue;
      const origin = this.widths[place] >= width ? this.origins[place] : MISS;
      if (keep && !this.refreshOnHit) {
        this.fill(place, register, width, at);
      } else {
        this.remove(slot, place);
        if (keep) this.append(slot, register, width, at);
      }
      return origin;
    }
    if (keep && this.depth > 0) this.append(slot, register, width, at);
    return MISS;
  }

  /** Ends every entry that overlaps the written registers. */
  overwrite(register: number, width: number): void {
    for (let slot = 0; slot < SLOT_COUNT; slot++) {
      const first = slot * this.depth;
      for (let place = first + this.sizes[slot] - 1; place >= first; place--) {
        const cached = this.registers[place];
        const overlaps = cached < register + width && register < cached + this.widths[place];
        if (overlaps) this.remove(slot, place);
      }
    }
  }

  clear(): void {
    this.sizes.fill(0);
  }

  private fill(place: number, register: number, width: number, origin: number): void {
    this.registers[place] = register;
    this.widths[place] = width;
    this.origins[place] = origin;
  }

  private append(slot: number, register: number, width: number, origin: number): void {
    if (this.sizes[slot] === this.depth) this.remove(slot, slot * this.depth);
    this.fill(slot * this.depth + this.sizes[slot]++, register, width, origin);
  }

  private remove(slot: number, place: number): void {
    const end = slot * this.depth + this.sizes[slot]--;
    for (let later = place + 1; later < end; later++) {
      this.fill(later - 1, this.registers[later], this.widths[later], this.origins[later]);
    }
  }
}

export function isFlagged(operation: Operation, read: Access): boolean {
  const operand = operation.operands[read.operand];
  return operand.kind === 'register' && operand.reuse === true;
}

/** What one instruction asks of the register banks. One object serves for many instructions. */
export class BankReads {
  /** The distinct registers read, and the bank of each. Only the first `count` are current. */
  readonly registers: number[] = [];
  readonly banks: number[] = [];
  count = 0;
  /** Reads that one bank gives without a conflict. Each word of a wide operand gets its own turn. */
  allowance = 0;
  /** The bank with the most reads, and by how many it exceeds the allowance: 0 is no conflict. */
  busiest = 0;
  excess = 0;

  constructor(private readonly machine: Machine) {}

  /** `hitSlots` has a bit for each slot that the cache serves. Gives `excess`. */
  measure(reads: readonly Access[], hitSlots: number): number {
    this.count = 0;
    let widest = 1;
    for (const { file, index, count, slot, operand } of reads) {
      if (file !== 'R' || operand < 0) continue;
      if (count > widest) widest = count;
      if (slot !== undefined && hitSlots & (1 << slot)) continue;
      for (let offset = 0; offset < count; offset++) this.add(index + offset);
    }
    this.allowance = this.machine.ports * widest;
    this.excess = 0;
    for (let position = this.allowance; position < this.count; position++) {
      const over = this.readsOf(this.banks[position]) - this.allowance;
      if (over <= this.excess) continue;
      this.excess = over;
      this.busiest = this.banks[position];
    }
    return this.excess;
  }

  readsOf(bank: number): number {
    let reads = 0;
    for (let position = 0; position < this.count; position++) {
      if (this.banks[position] === bank) reads++;
    }
    return reads;
  }

  registersIn(bank: number): number[] {
    return this.registers.filter((_, at) => at < this.count && this.banks[at] === bank);
  }

  private add(register: number): void {
    for (let position = 0; position < this.count; position++) {
      if (this.registers[position] === register) return;
    }
    this.registers[this.count] = register;
    this.banks[this.count++] = bankOf(this.machine, register);
  }
}

/** Loads, stores and textures fetch their registers later, one by one, and cannot conflict. */
export function readsBanksAtIssue(machine: Machine, operation: Operation): boolean {
  const { loads, stores } = classOf(machine, operation);
  return loads === undefined && stores === undefined;
}

/** One entry per instruction, but for `origins`. */
export interface OperandTrace {
  /** A bit for each slot whose read is a hit. */
  readonly hitSlots: Uint8Array;
  /** At `index * SLOT_COUNT + slot`: the instruction whose flag gives the hit, or `MISS`. */
  readonly origins: Int32Array;
  /** The reads too many in the busiest bank, after reuse. 0 is no conflict. */
  readonly excess: Uint8Array;
}

/** Builds a trace, one instruction at a time and in order. */
export class OperandTracer implements OperandTrace {
  readonly hitSlots: Uint8Array;
  readonly origins: Int32Array;
  readonly excess: Uint8Array;
  private readonly cache: OperandCache;
  private readonly banks: BankReads;

  constructor(
    private readonly machine: Machine,
    instructions: number,
  ) {
    this.hitSlots = new Uint8Array(instructions);
    this.excess = new Uint8Array(instructions);
    this.origins = new Int32Array(instructions * SLOT_COUNT).fill(MISS);
    this.cache = new OperandCache(machine);
    this.banks = new BankReads(machine);
  }

  /** `flaggedSlots` has a bit for each slot that is read with `.reuse`. */
  add(at: number, operation: Operation, { reads, writes }: Effects, flaggedSlots: number): void {
    const { cache, banks, machine } = this;
    let hitSlots = 0;
    for (const { file, index, count, slot } of reads) {
      if (slot === undefined || file !== 'R' || count === 0) continue;
      const origin = cache.read(slot, index, count, (flaggedSlots & (1 << slot)) !== 0, at);
      if (origin === MISS) continue;
      this.origins[at * SLOT_COUNT + slot] = origin;
      hitSlots |= 1 << slot;
    }
    this.hitSlots[at] = hitSlots;
    if (banks.measure(reads, hitSlots) > 0 && readsBanksAtIssue(machine, operation)) {
      this.excess[at] = banks.excess;
    }
    for (const { file, index, count } of writes) {
      if (file === 'R' && count > 0) cache.overwrite(index, count);
    }
  }

  /** At a jump or a jump target. */
  clear(): void {
    this.cache.clear();
  }
}

/** Follows the instructions in order from an empty cache. Registers must be allocated. */
export function traceOperands(
  machine: Machine,
  instructions: readonly Issued[],
  isJumpTarget: (index: number) => boolean = () => false,
): OperandTrace {
  const tracer = new OperandTracer(machine, instructions.length);
  instructions.forEach(({ operation }, index) => {
    const effects = effectsOf(machine.arch, operation);
    let flaggedSlots = 0;
    for (const read of effects.reads) {
      if (read.slot !== undefined && isFlagged(operation, read)) flaggedSlots |= 1 << read.slot;
    }
    if (isJumpTarget(index)) tracer.clear();
    tracer.add(index, operation, effects, flaggedSlots);
    if (mayJump(operation)) tracer.clear();
  });
  return tracer;
}

/** The trace of a whole kernel, in which each basic block starts with an empty cache. */
export function traceKernelOperands(machine: Machine, kernel: Kernel): OperandTrace {
  const { blockOf } = controlFlowOf(kernel);
  const opensBlock = (index: number): boolean => index > 0 && blockOf[index] !== blockOf[index - 1];
  return traceOperands(machine, kernel.instructions, opensBlock);
}
