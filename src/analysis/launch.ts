/** What only a run can show: shared-memory bank conflicts, coalescing, and the roofline. */
import type { DeviceDescription } from '../target/devices.js';
import { workOf, type Flops, type LaunchWork } from '../timing/arithmetic.js';
import type { CodePlace } from './source-lines.js';

/** Ragged edges and misaligned rows waste less than this leaves room for. */
const COALESCED_EFFICIENCY = 2 / 3;

/** Totals over the warps that were simulated. */
export interface Traffic {
  /** How often a warp made the access. */
  readonly requests: number;
  /** Passes through shared memory, or 32-byte sectors of global memory. */
  readonly transactions: number;
  /** How many would do, were the same data laid out at best. */
  readonly fewest: number;
}

/** One instruction's accesses to one space. */
export interface MemorySite extends CodePlace, Traffic {
  readonly access: 'load' | 'store' | 'atomic';
}

export interface Roofline extends LaunchWork {
  readonly device: string;
  /** Each sector that a block reads or writes, counted once for that block. */
  readonly bytes: number;
  /** Every sector of every request, as if nothing were cached. */
  readonly requestedBytes: number;
  /** `flops / bytes`; null if no global memory is touched. */
  readonly intensity: number | null;
  readonly memoryGBPerSecond: number;
  readonly attainableGflops: number;
  readonly limitedBy: 'memory' | 'arithmetic';
}

export interface LaunchAnalysis {
  /** No GPU is involved. */
  readonly backend: 'sim';
  readonly blocks: number;
  readonly simulatedBlocks: number;
  /** Sites are listed with the most wasteful first. */
  readonly shared: Traffic & { readonly conflicts: number; readonly sites: readonly MemorySite[] };
  readonly global: Traffic & {
    /** `fewest / transactions` */
    readonly efficiency: number;
    readonly coalesced: boolean;
    readonly sites: readonly MemorySite[];
  };
  /** For the whole grid, scaled up from the simulated blocks. */
  readonly roofline: Roofline;
}

/** What the simulated blocks did. */
export interface Recording {
  readonly blocks: number;
  readonly simulatedBlocks: number;
  /** By instruction: how many warps reached it. */
  readonly executions: Float64Array;
  readonly shared: ReadonlyMap<number, Traffic & Pick<MemorySite, 'access'>>;
  readonly global: ReadonlyMap<number, Traffic & Pick<MemorySite, 'access'>>;
  readonly flops: Flops;
  readonly bytes: number;
  readonly requestedBytes: number;
}

function wasteOf({ transactions, fewest }: Traffic): number {
  return transactions - fewest;
}

function isCoalesced({ transactions, fewest }: Traffic): boolean {
  return fewest >= COALESCED_EFFICIENCY * transactions;
}

export const SPACES = ['shared', 'global'] as const;
export type TrafficSpace = (typeof SPACES)[number];

/** The accesses with bank conflicts, or those that are not coalesced. The worst come first. */
export function wastefulSites(launch: LaunchAnalysis, space: TrafficSpace): MemorySite[] {
  return launch[space].sites.filter((site) =>
    space === 'shared' ? wasteOf(site) > 0 : !isCoalesced(site),
  );
}

function withTotals(sites: readonly MemorySite[]): Traffic & { sites: MemorySite[] } {
  const total = (field: keyof Traffic): number => sites.reduce((sum, site) => sum + site[field], 0);
  return {
    requests: total('requests'),
    transactions: total('transactions'),
    fewest: total('fewest'),
    sites: sites.toSorted((a, b) => wasteOf(b) - wasteOf(a) || a.address - b.address),
  };
}

function rooflineOf(recording: Recording, device: DeviceDescription): Roofline {
  const scale = recording.blocks / recording.simulatedBlocks;
  const work = workOf([recording.flops], scale, device);
  const { flops, peakGflops } = work;
  const bytes = scale * recording.bytes;
  const fed = bytes === 0 ? Infinity : (flops / bytes) * device.memoryGBPerSecond;
  return {
    device: device.name,
    ...work,
    bytes,
    requestedBytes: scale * recording.requestedBytes,
    intensity: bytes === 0 ? null : flops / bytes,
    memoryGBPerSecond: device.memoryGBPerSecond,
    attainableGflops: Math.min(peakGflops, fed),
    limitedBy: fed < peakGflops ? 'memory' : 'arithmetic',
  };
}

export function analyzeLaunch(
  recording: Recording,
  device: DeviceDescription,
  placeOf: (index: number) => CodePlace,
): LaunchAnalysis {
  const sitesOf = (space: TrafficSpace): MemorySite[] =>
    [...recording[space]].map(([index, traffic]) => ({ ...placeOf(index), ...traffic }));
  const shared = withTotals(sitesOf('shared'));
  const global = withTotals(sitesOf('global'));
  const efficiency = global.transactions === 0 ? 1 : global.fewest / global.transactions;
  return {
    backend: 'sim',
    blocks: recording.blocks,
    simulatedBlocks: recording.simulatedBlocks,
    shared: { conflicts: wasteOf(shared), ...shared },
    global: { efficiency, coalesced: isCoalesced(global), ...global },
    roofline: rooflineOf(recording, device),
  };
}
