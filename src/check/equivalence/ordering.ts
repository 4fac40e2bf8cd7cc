/**
 * Which instructions must keep their order although they share no register.
 *
 * Different offsets from one base register prove nothing, except in local memory: the base differs
 * from lane to lane, and lanes of a warp pass each other data through memory with no barrier.
 */
import type { Operation } from '../../isa/operation.js';
import { classOf, type Machine, type MemorySpace } from '../../machine/machine.js';

/** Their results depend on which lanes are running together. */
const COLLECTIVES = new Set(
  'VOTE VOTEU SHFL MATCH REDUX MOVM LDSM FSWZADD R2UR HMMA QMMA IMMA BMMA DMMA'.split(' '),
);
const VOLATILE_MODIFIERS = ['STRONG', 'MMIO', 'CV', 'VOLATILE'];
const READ_ONLY_MODIFIERS = ['CONSTANT', 'CI'];
const WIDEST_ACCESS_BYTES = 16;

export interface Footprint {
  /** Must run exactly once, in order with all that it conflicts with. Else it only observes. */
  readonly acts: boolean;
  readonly fence: boolean;
  readonly reads?: MemorySpace;
  readonly writes?: MemorySpace;
  /** In local memory: the value that the address is counted from, and the bytes from there. */
  readonly local?: {
    readonly base: number | undefined;
    readonly from: number;
    readonly to: number;
  };
}

function accessBytes({ modifiers }: Operation): number {
  const bits = modifiers.map((each) => /^[US]?(\d+)$/.exec(each)?.[1]).find(Boolean);
  return Math.min(WIDEST_ACCESS_BYTES, Number(bits ?? 32) / 8);
}

function localRange(
  operation: Operation,
  valueOf: (register: number) => number,
): Footprint['local'] {
  const address = operation.operands.find((operand) => operand.kind === 'address');
  if (address === undefined || address.uniform !== undefined) return undefined;
  const base = address.base && valueOf(address.base.index);
  return { base, from: address.offset, to: address.offset + accessBytes(operation) };
}

/** Undefined for an instruction that may go wherever its inputs are. */
export function footprintOf(
  machine: Machine,
  operation: Operation,
  valueOf: (register: number) => number,
): Footprint | undefined {
  const { fence, pinned, loads, stores, name, completion } = classOf(machine, operation);
  if (fence || pinned) return { acts: true, fence: true };
  if (loads === undefined && stores === undefined) {
    return COLLECTIVES.has(operation.opcode) ? { acts: false, fence: false } : undefined;
  }
  const hasAny = (words: string[]): boolean =>
    words.some((each) => operation.modifiers.includes(each));
  const readOnly = name === 'texture' || completion === 'texdepbar' || hasAny(READ_ONLY_MODIFIERS);
  const reads = readOnly ? undefined : loads;
  const writes = stores ?? (hasAny(VOLATILE_MODIFIERS) ? loads : undefined);
  if (loads === 'constant') return undefined;
  const local = (loads ?? stores) === 'local' ? localRange(operation, valueOf) : undefined;
  return { acts: writes !== undefined, fence: false, reads, writes, local };
}

function mayShareMemory(one: MemorySpace | undefined, other: MemorySpace | undefined): boolean {
  if (one === undefined || other === undefined) return false;
  const backing = (space: MemorySpace): MemorySpace => (space === 'texture' ? 'global' : space);
  return one === 'generic' || other === 'generic' || backing(one) === backing(other);
}

function apart({ local: one }: Footprint, { local: other }: Footprint): boolean {
  if (one === undefined || other === undefined || one.base !== other.base) return false;
  return one.to <= other.from || other.to <= one.from;
}

export function conflict(one: Footprint, other: Footprint): boolean {
  if (one.fence || other.fence) return true;
  if (apart(one, other)) return false;
  return (
    mayShareMemory(one.writes, other.writes) ||
    mayShareMemory(one.writes, other.reads) ||
    mayShareMemory(one.reads, other.writes)
  );
}
