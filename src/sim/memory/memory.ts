/** Every memory space of one launch, and the faults that an address can cause. */
import { argumentPointerBytes } from '../launch/arguments.js';
import { traitsOf } from '../../target/traits.js';
import { alignUp } from '../../support/align.js';
import { hex, plural } from '../../support/text.js';
import { Fault } from '../fault.js';
import type { Program } from '../program.js';
import { LANES, POISON } from '../rows.js';
import type { Warp } from '../warp.js';
import {
  AddressPlanner,
  DRIVER_SHARED,
  WINDOW_BYTES,
  windowsOf,
  type Windows,
} from './address-map.js';
import { MemoryRegion } from './region.js';

export type AddressSpace = 'global' | 'shared' | 'local' | 'generic';

/** The widest access. ptxas may widen a load of a shared array up to the next multiple of it. */
const VECTOR_BYTES = 16;
/** Added to a thread's declared local memory when the code makes calls, which may recurse. */
const CALL_STACK_BYTES = 16 * 1024;
/** The size of CUDA's default heap. */
const HEAP_BYTES = 8 * 2 ** 20;
const HEAP_GUARD_BYTES = 256;
const HEAP_NAME = 'a block from malloc';

function poisoned(bytes: number): Uint8Array {
  return new Uint8Array(new Int32Array(bytes / 4).fill(POISON).buffer);
}

export class Memory {
  readonly windows: Windows;
  readonly shared: MemoryRegion;
  readonly localBytes: number;
  /** Kepler: the offsets in shared memory that LDSLK has locked. */
  readonly locks = new Set<number>();
  private heapBytes = 0;
  /** Ascending. */
  private readonly globals: MemoryRegion[];
  private readonly planner: AddressPlanner;
  /** The same bytes as `shared`, at their generic address. */
  private readonly sharedWindow: MemoryRegion;
  /** At its shared address, and at its generic one. It starts as zeros. */
  private readonly driverShared: readonly MemoryRegion[];

  constructor(program: Program, dynamicSharedBytes: number) {
    const { arch, info, variables, instructions } = program;
    this.windows = windowsOf(arch, info.pointerBytes);
    const declared = alignUp((info.reservedSharedBytes ?? 0) + info.sharedBytes, VECTOR_BYTES);
    const sharedBytes = poisoned(declared + alignUp(dynamicSharedBytes, VECTOR_BYTES));
    this.shared = new MemoryRegion('shared', 'shared memory', 0, sharedBytes);
    this.sharedWindow = new MemoryRegion(
      'shared',
      'shared memory',
      this.windows.shared,
      sharedBytes,
    );
    const driverBytes = new Uint8Array(DRIVER_SHARED.bytes);
    this.driverShared = [0, this.windows.shared].map((start) => {
      return new MemoryRegion(
        'shared',
        "the driver's shared memory",
        start + DRIVER_SHARED.base,
        driverBytes,
      );
    });
    const calls = instructions.some(({ operation }) => {
      const { flow, token } = traitsOf(operation);
      return flow === 'call' || (flow === 'push' && token === 'return');
    });
    this.localBytes = alignUp(info.localBytes, VECTOR_BYTES) + (calls ? CALL_STACK_BYTES : 0);
    this.globals = variables.map(({ name, address, contents }) => {
      return new MemoryRegion('global', `\`${name}\``, address, Uint8Array.from(contents));
    });
    const last = this.globals.at(-1);
    this.planner = new AddressPlanner(argumentPointerBytes(info), last && last.base + last.size);
  }

  /** Gives the bytes a global address. Stores go straight into them. */
  map(name: string, bytes: Uint8Array): number {
    const known = this.globals.find((region) => region.bytes === bytes);
    if (known) return known.base;
    const base = this.planner.reserve(bytes.length);
    this.globals.push(new MemoryRegion('global', name, base, bytes));
    return base;
  }

  /** For the kernel's own `malloc`. Gives 0 when the heap is full. */
  allocate(size: number): number {
    if (this.heapBytes + Math.max(size, 1) > HEAP_BYTES) return 0;
    this.heapBytes += Math.max(size, 1);
    const base = this.planner.reserve(size, HEAP_GUARD_BYTES);
    const bytes = poisoned(alignUp(size, 4)).subarray(0, size);
    this.globals.push(new MemoryRegion('global', HEAP_NAME, base, bytes));
    return base;
  }

  release(address: number, lane: number): void {
    if (address === 0) return;
    const place = this.rankOf(address) - 1;
    const region: MemoryRegion | undefined = this.globals[place];
    if (region?.base !== address || region.name !== HEAP_NAME) {
      throw new Fault('out-of-bounds', `${hex(address)} is freed, but is not allocated`, { lane });
    }
    this.globals.splice(place, 1);
    this.heapBytes -= Math.max(region.size, 1);
  }

  startBlock(): void {
    this.locks.clear();
    this.driverShared[0].bytes.fill(0);
    new Int32Array(this.shared.bytes.buffer).fill(POISON);
  }

  spaceOf(generic: number): Exclude<AddressSpace, 'generic'> {
    const window = generic - (generic % WINDOW_BYTES);
    if (window === this.windows.shared) return 'shared';
    return window === this.windows.local ? 'local' : 'global';
  }

  /** The region that holds these bytes for this lane. */
  find(
    space: AddressSpace,
    address: number,
    bytes: number,
    warp: Warp,
    lane: number,
  ): MemoryRegion {
    const region = this.nearest(space, address, warp, lane);
    if (region?.holds(address, bytes)) return region;
    const message = `an access to ${plural(bytes, 'byte')} at ${space} address ${hex(address)} is out of bounds`;
    if (region === undefined) {
      throw new Fault('out-of-bounds', message, { lane, notes: ['no buffer is near it'] });
    }
    const size = plural(region.size, 'byte');
    const notes = [`that is offset ${address - region.base} in ${region.name}, which has ${size}`];
    throw new Fault('out-of-bounds', message, { lane, notes });
  }

  private nearest(
    space: AddressSpace,
    address: number,
    warp: Warp,
    lane: number,
  ): MemoryRegion | undefined {
    const isGeneric = space === 'generic';
    switch (isGeneric ? this.spaceOf(address) : space) {
      case 'shared': {
        const drivers = this.driverShared[Number(isGeneric)];
        if (drivers.holds(address, 1)) return drivers;
        return isGeneric ? this.sharedWindow : this.shared;
      }
      case 'local':
        return this.localOf(warp, lane, isGeneric);
      case 'global':
        return this.nearestGlobal(address);
    }
  }

  /** A warp keeps each lane's region, and then the same again at their generic address. */
  private localOf(warp: Warp, lane: number, isGeneric: boolean): MemoryRegion | undefined {
    if (warp.locals[lane] === undefined) {
      const bytes = poisoned(this.localBytes);
      const name = "the thread's local memory";
      warp.locals[lane] = new MemoryRegion('local', name, 0, bytes);
      warp.locals[LANES + lane] = new MemoryRegion('local', name, this.windows.local, bytes);
    }
    return warp.locals[isGeneric ? LANES + lane : lane];
  }

  /** The number of global regions that start at or below the address. */
  private rankOf(address: number): number {
    let [low, high] = [0, this.globals.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.globals[middle].base <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private nearestGlobal(address: number): MemoryRegion | undefined {
    const rank = this.rankOf(address);
    const [below, above] = [this.globals[rank - 1], this.globals[rank]];
    const past = below ? address - below.base - below.size : Infinity;
    const short = above ? above.base - address : Infinity;
    if (Math.min(past, short) >= WINDOW_BYTES) return undefined;
    return past <= short ? below : above;
  }
}

export function misaligned(address: number, bytes: number, lane: number): Fault {
  const message = `address ${hex(address)} is misaligned for an access to ${bytes} bytes`;
  return new Fault('misaligned', message, { lane, notes: [`it must be a multiple of ${bytes}`] });
}
