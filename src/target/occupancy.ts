/** How many blocks of a kernel one SM holds at a time, and which resource runs out first. */
import { WARP_SIZE } from './arch.js';
import { alignUp } from '../support/align.js';
import type { DeviceDescription } from './devices.js';

export interface BlockDemand {
  readonly threads: number;
  /** Per thread. */
  readonly registers: number;
  /** Static and dynamic. */
  readonly sharedBytes: number;
  readonly barriers?: number;
}

export type Resource = 'threads' | 'registers' | 'shared' | 'blocks' | 'barriers';

export interface Occupancy {
  /** Resident on one SM. 0 when the launch would fail. */
  readonly blocks: number;
  readonly warps: number;
  /** Of the most warps that an SM can hold. */
  readonly share: number;
  /** The blocks that each resource has room for. One that the kernel does not use is absent. */
  readonly limits: Readonly<Partial<Record<Resource, number>>>;
  readonly limitedBy: readonly Resource[];
}

function blocksByRegisters(device: DeviceDescription, warps: number, registers: number): number {
  const { registersPerSm, registerUnit, partitions } = device;
  if (registers > device.registersPerThread) return 0;
  if (device.registersByBlock) {
    const perBlock = alignUp(alignUp(warps, 2) * WARP_SIZE * registers, registerUnit);
    return Math.floor(registersPerSm / perBlock);
  }
  const perWarp = alignUp(registers * WARP_SIZE, registerUnit);
  const checkedWarps = alignUp(warps, device.checkedPartitions);
  if (checkedWarps * perWarp > device.registersPerBlock) return 0;
  return Math.floor((Math.floor(registersPerSm / partitions / perWarp) * partitions) / warps);
}

function blocksByShared(device: DeviceDescription, sharedBytes: number): number {
  if (sharedBytes > device.sharedBytesPerBlock) return 0;
  const allocated = alignUp(sharedBytes + device.reservedSharedBytes, device.sharedUnit);
  return Math.floor(device.sharedBytesPerSm / allocated);
}

/** With the largest share of on-chip memory given to shared memory. */
export function occupancyOf(device: DeviceDescription, demand: BlockDemand): Occupancy {
  const { threads, registers, sharedBytes, barriers = 0 } = demand;
  const blockWarps = Math.ceil(threads / WARP_SIZE);
  const mostWarps = device.threadsPerSm / WARP_SIZE;
  const limits: Partial<Record<Resource, number>> = {
    threads: threads > device.threadsPerBlock ? 0 : Math.floor(mostWarps / blockWarps),
  };
  if (registers > 0) limits.registers = blocksByRegisters(device, blockWarps, registers);
  if (sharedBytes + device.reservedSharedBytes > 0) {
    limits.shared = blocksByShared(device, sharedBytes);
  }
  limits.blocks = device.blocksPerSm;
  if (barriers > 0 && device.pooledBarriers > 0) {
    limits.barriers = Math.floor((device.blocksPerSm * device.pooledBarriers) / barriers);
  }
  const blocks = Math.min(...Object.values(limits));
  const limitedBy = (Object.keys(limits) as Resource[]).filter((each) => limits[each] === blocks);
  const warps = blocks * blockWarps;
  return { blocks, warps, share: warps / mostWarps, limits, limitedBy };
}
