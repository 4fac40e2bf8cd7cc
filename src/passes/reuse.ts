/**
 * Sets `.reuse` flags.
 *
 * Two successive reads of one value in one operand slot can be linked: the first keeps the value,
 * and the second hits. A link holds an entry of the slot's cache in between, so the task is to
 * choose the most links that never overlap deeper than the cache. Taking each link as it ends,
 * if it fits, is optimal. A flag is set only where a hit follows before any write or jump, so
 * every entry is used up, none goes stale, and the replacement policy never comes into play.
 */
import { controlFlowOf } from '../ir/control-flow.js';
import { overlap } from '../ir/dependences.js';
import type { Instruction, Kernel } from '../ir/kernel.js';
import { SLOT_COUNT, traceKernelOperands } from '../ir/operand-cache.js';
import { familyOf } from '../isa/arch.js';
import { effectsOf, type Access } from '../isa/effects.js';
import type { Operation } from '../isa/operation.js';
import type { Machine } from '../machine/machine.js';

/** An entry is unlikely to outlast this many instructions: another warp will have had a turn. */
const LONGEST_LINK = 32;

export interface ReusePlan {
  /** For each instruction, a bit for each operand position to flag. */
  readonly flagged: Uint16Array;
  /** For each instruction, a bit for each slot that the cache serves. */
  readonly hitSlots: Uint8Array;
}

interface Read {
  readonly index: number;
  readonly access: Access;
}

/** One operand slot's cache, over a straight run of code. */
class SlotLinks {
  /** The latest reads that could still keep their value, oldest first. */
  private offers: Read[] = [];
  /** For each entry of the cache, the instruction from which it is free. */
  private readonly freeFrom: number[];

  constructor(depth: number) {
    this.freeFrom = new Array<number>(depth).fill(0);
  }

  /** Gives the earlier read that this one can be linked to, and takes an entry for the link. */
  link(access: Access, index: number): Read | undefined {
    const offer = this.offers.findLast((each) => overlap(each.access, access));
    this.forget(access);
    if (offer?.access.index !== access.index || offer.access.count !== access.count)
      return undefined;
    if (index - offer.index > LONGEST_LINK) return undefined;
    const tightest = Math.max(...this.freeFrom.filter((from) => from <= offer.index));
    if (tightest === -Infinity) return undefined;
    this.freeFrom[this.freeFrom.indexOf(tightest)] = index;
    return offer;
  }

  offer(read: Read): void {
    if (this.offers.push(read) > LONGEST_LINK) this.offers.shift();
  }

  forget(access: Access): void {
    if (!this.offers.some((each) => overlap(each.access, access))) return;
    this.offers = this.offers.filter((each) => !overlap(each.access, access));
  }
}

/** From Volta on, the bits of the reuse flags mean something else on an instruction that yields. */
export function reuseExcludesYield({ arch }: Machine): boolean {
  return familyOf(arch) === 'volta';
}

function mayKeep(machine: Machine, { control }: Instruction): boolean {
  return !control?.yield || !reuseExcludesYield(machine);
}

/** Registers may be virtual, and control codes missing. */
export function planReuse(kernel: Kernel, machine: Machine): ReusePlan {
  const flagged = new Uint16Array(kernel.instructions.length);
  const hitSlots = new Uint8Array(kernel.instructions.length);
  for (const { start, end } of machine.reuseDepth > 0 ? controlFlowOf(kernel).blocks : []) {
    const slots = Array.from({ length: SLOT_COUNT }, () => new SlotLinks(machine.reuseDepth));
    for (let index = start; index < end; index++) {
      const instruction = kernel.instructions[index];
      const { reads, writes } = effectsOf(kernel.arch, instruction.operation);
      for (const access of reads) {
        if (access.slot === undefined || access.file !== 'R') continue;
        const keeper = slots[access.slot].link(access, index);
        if (keeper) {
          flagged[keeper.index] |= 1 << keeper.access.operand;
          hitSlots[index] |= 1 << access.slot;
        }
        if (mayKeep(machine, instruction)) slots[access.slot].offer({ index, access });
      }
      for (const write of writes) slots.forEach((slot) => slot.forget(write));
    }
  }
  return { flagged, hitSlots };
}

/** The slots that the author's own flags serve. */
export function writtenHits(kernel: Kernel, machine: Machine): Uint8Array {
  return traceKernelOperands(machine, kernel).hitSlots;
}

export function hasReuseFlag({ operands }: Operation): boolean {
  return operands.some((operand) => operand.kind === 'register' && operand.reuse);
}

export function assignReuse(kernel: Kernel, machine: Machine): Kernel {
  const { flagged } = planReuse(kernel, machine);
  const instructions = kernel.instructions.map((instruction, index) => {
    if (flagged[index] === 0) return instruction;
    const operands = instruction.operation.operands.map((operand, position) =>
      flagged[index] & (1 << position) ? { ...operand, reuse: true } : operand,
    );
    return { ...instruction, operation: { ...instruction.operation, operands } };
  });
  return { ...kernel, instructions };
}
