/**
 * Which instructions must keep their order although they share no register.
 *
 * Different offsets from one base register prove nothing, except in local memory: the base differs
 * from lane to lane, and lanes of a warp pass each other data through memory with no barrier.
 */
import type { Instruction, Kernel } from '../../ir/kernel.js';
import { memoryAccessesOf, type MemoryAccess } from '../../ir/memory-accesses.js';
import { registerId } from '../../ir/register-set.js';
import type { Operation } from '../../target/operation.js';
import type { Machine } from '../../target/machine.js';
import type { MemorySpace } from '../../target/traits.js';
import { describe } from '../../target/describe.js';
import { isConvergent } from '../../ir/lanes.js';

const WIDEST_ACCESS_BYTES = 16;

export interface Ties {
  /** Must run exactly once, in order with all that it conflicts with. Else it only observes. */
  readonly acts: boolean;
  readonly fence: boolean;
  readonly volatile: boolean;
  readonly accesses: readonly MemoryAccess[];
  /** The schedule block within which its `.noalias` promise holds. */
  readonly scope?: number;
  /** In local memory: the value that the address is counted from, and the bytes from there. */
  readonly local?: {
    readonly base: number | undefined;
    readonly from: number;
    readonly to: number;
  };
}

export const FENCE_TIES: Ties = { acts: true, fence: true, volatile: false, accesses: [] };

function accessBytes({ modifiers }: Operation): number {
  const bits = modifiers.map((each) => /^[US]?(\d+)$/.exec(each)?.[1]).find(Boolean);
  return Math.min(WIDEST_ACCESS_BYTES, Number(bits ?? 32) / 8);
}

function localRange(operation: Operation, valueOf: (register: number) => number): Ties['local'] {
  const address = operation.operands.find((operand) => operand.kind === 'address');
  if (address === undefined || address.uniform !== undefined) return undefined;
  const base = address.base && valueOf(registerId(address.base.file, address.base.index));
  return { base, from: address.offset, to: address.offset + accessBytes(operation) };
}

/** Undefined for an instruction that may go wherever its inputs are. */
export function tiesOf(
  kernel: Kernel,
  machine: Machine,
  instruction: Instruction,
  valueOf: (register: number) => number,
): Ties | undefined {
  const { operation, schedule } = instruction;
  const facts = describe(machine, operation);
  const { volatile = false, readOnly } = facts.traits;
  if (facts.fence) return FENCE_TIES;
  const all = memoryAccessesOf(kernel, machine, instruction);
  if (all.length === 0 && !isConvergent(facts)) return undefined;
  const accesses = all
    .filter(({ stores }) => stores || volatile || !readOnly)
    .map((access) => (volatile ? { ...access, stores: true } : access));
  return {
    acts: accesses.some(({ stores }) => stores),
    fence: false,
    volatile,
    accesses,
    scope: schedule?.block,
    local: all[0]?.space === 'local' ? localRange(operation, valueOf) : undefined,
  };
}

function mayShareMemory(one: MemorySpace, other: MemorySpace): boolean {
  const backing = (space: MemorySpace): MemorySpace => (space === 'texture' ? 'global' : space);
  return one === 'generic' || other === 'generic' || backing(one) === backing(other);
}

function apart({ local: one }: Ties, { local: other }: Ties): boolean {
  if (one === undefined || other === undefined || one.base !== other.base) return false;
  return one.to <= other.from || other.to <= one.from;
}

export function conflict(one: Ties, other: Ties): boolean {
  if (one.fence || other.fence || (one.volatile && other.volatile)) return true;
  if (apart(one, other)) return false;
  const collide = (a: MemoryAccess, b: MemoryAccess): boolean =>
    (a.stores || b.stores) &&
    mayShareMemory(a.space, b.space) &&
    (a.exclusiveBase === b.exclusiveBase || one.scope !== other.scope);
  return one.accesses.some((a) => other.accesses.some((b) => collide(a, b)));
}
