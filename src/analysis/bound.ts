/**
 * Lai and Seznec's upper bound on GEMM (CGO 2013), widened to oblong tiles and double precision.
 *
 * The main loop is taken to hold nothing but multiply-adds and the shared loads that feed them,
 * with no conflict and no latency. Each resource then allows some share of the device's peak, and
 * the smallest share is the bound. Equation numbers are the paper's.
 */
import { WORD_BYTES } from '../target/arch.js';
import { peakGflops, type DeviceDescription } from '../target/devices.js';
import { occupancyOf } from '../target/occupancy.js';
import { InputError } from '../support/errors.js';

const ELEMENT_BYTES = { s: 4, d: 8 };
/** The paper's kernel: 256 threads, 16 steps of k per pass, and 7 registers for addresses. */
const DEFAULTS = { threads: 256, stride: 16, addressRegisters: 7, type: 's' } as const;
const LARGEST_BLOCKING = 16;
const LOAD_BITS = [32, 64, 128];

export interface Blocking {
  /** Each thread sums this many rows and columns of C. */
  readonly rows: number;
  readonly columns: number;
  /** Per block. */
  readonly threads: number;
  /** The steps along k that shared memory holds. */
  readonly stride: number;
  /** The width of one shared load. */
  readonly loadBits: number;
  readonly addressRegisters: number;
  readonly type: keyof typeof ELEMENT_BYTES;
}

export interface BoundOptions extends Partial<Blocking> {
  /** Thread instructions per cycle and SM, measured on this mix. It replaces the device's own. */
  readonly throughput?: number;
}

export type BoundResource =
  'arithmetic' | 'issue' | 'loadStore' | 'sharedBandwidth' | 'memoryBandwidth';

export interface Bound {
  readonly device: string;
  readonly blocking: Blocking;
  /** The rows and columns of C for one block. */
  readonly tile: readonly [number, number];
  /** The least that such a kernel needs, per thread and per block. */
  readonly registers: number;
  readonly sharedBytes: number;
  readonly activeThreads: number;
  /** Of the main loop's instructions. */
  readonly ffmaShare: number;
  /** Thread instructions per cycle and SM. */
  readonly throughput: number;
  readonly throughputFrom: 'measured' | 'description';
  /** The share of peak that each resource allows. */
  readonly limits: Readonly<Record<BoundResource, number>>;
  readonly limitedBy: BoundResource;
  readonly share: number;
  readonly gflops: number;
  readonly peakGflops: number;
}

/** The threads stand in the grid that makes the tile most nearly square, and so the cheapest to load. */
function tileOf({ rows, columns, threads }: Blocking): [number, number] {
  let best: [number, number] = [rows * threads, columns];
  for (let down = 1; down < threads; down++) {
    const tile: [number, number] = [rows * down, (columns * threads) / down];
    if (threads % down === 0 && tile[0] + tile[1] < best[0] + best[1]) best = tile;
  }
  return best;
}

/** Equations 4 and 5. */
function demandsOf(blocking: Blocking): Pick<Bound, 'tile' | 'registers' | 'sharedBytes'> {
  const { rows, columns, threads, stride, addressRegisters, type } = blocking;
  const tile = tileOf(blocking);
  const staged = (tile[0] + tile[1]) * stride;
  const elements = rows * columns + Math.ceil(staged / threads) + Math.min(rows, columns) + 1;
  const registers = (elements * ELEMENT_BYTES[type]) / WORD_BYTES + addressRegisters;
  return { tile, registers, sharedBytes: staged * ELEMENT_BYTES[type] };
}

function boundOf(device: DeviceDescription, blocking: Blocking, measured?: number): Bound {
  const { rows, columns, threads, loadBits, type } = blocking;
  const demands = demandsOf(blocking);
  const lanes = type === 's' ? device.fp32Lanes : device.fp64Lanes;
  const peak = peakGflops(device, lanes);
  // For one thread and one step along k:
  const multiplies = rows * columns;
  const loadedBytes = (rows + columns) * ELEMENT_BYTES[type];
  const loads = (loadedBytes * 8) / loadBits;
  const shareIfBusyFor = (cycles: number): number => multiplies / lanes / cycles;

  const mixed = measured ?? (type === 's' ? device.mixedThroughput?.[loadBits] : undefined);
  const throughput = mixed ?? device.issueLanes;
  const paired = loadBits > 32 && device.pairedSharedLoads;
  const [height, width] = demands.tile;
  const flopsPerByte = (2 * height * width) / ((height + width) * ELEMENT_BYTES[type]);
  const limits = {
    arithmetic: 1,
    // Equation 8.
    issue: shareIfBusyFor((multiplies + loads) / throughput),
    loadStore: shareIfBusyFor(loads / device.loadStoreLanes),
    sharedBandwidth: shareIfBusyFor(loadedBytes / (paired ? 2 : 1) / device.sharedBytesPerCycle),
    // Equation 6.
    memoryBandwidth: (flopsPerByte * device.memoryGBPerSecond) / peak,
  };
  const [limitedBy] = (Object.keys(limits) as BoundResource[]).sort(
    (a, b) => limits[a] - limits[b],
  );
  return {
    device: device.name,
    blocking,
    ...demands,
    activeThreads: occupancyOf(device, { threads, ...demands }).blocks * threads,
    ffmaShare: multiplies / (multiplies + loads),
    throughput,
    throughputFrom: mixed === undefined ? 'description' : 'measured',
    limits,
    limitedBy,
    share: limits[limitedBy],
    gflops: limits[limitedBy] * peak,
    peakGflops: peak,
  };
}

function doesNotFit(
  device: DeviceDescription,
  { blocking, registers, sharedBytes }: Bound,
): InputError {
  const { rows, columns, threads } = blocking;
  return new InputError({
    message: `${rows}x${columns} blocking with ${threads} threads does not fit the ${device.title}`,
    notes: [
      `it needs ${registers} registers per thread, ${registers * threads} per block, and ${sharedBytes} B of shared memory`,
      `the limits are ${device.registersPerThread}, ${device.registersPerBlock} and ${device.sharedBytesPerBlock} B`,
    ],
  });
}

/**
 * The bound for each width of shared load, the highest first. If no blocking is given, each width
 * gets the smallest square one that does best.
 */
export function upperBounds(device: DeviceDescription, options: BoundOptions = {}): Bound[] {
  const { threads = DEFAULTS.threads, stride = DEFAULTS.stride, type = DEFAULTS.type } = options;
  const { rows, columns = rows, addressRegisters = DEFAULTS.addressRegisters } = options;
  if (threads > device.threadsPerBlock) {
    throw new InputError(
      `a block on the ${device.title} has at most ${device.threadsPerBlock} threads`,
    );
  }
  const possible = LOAD_BITS.filter((bits) => bits >= 8 * ELEMENT_BYTES[type]);
  const widths = possible.filter((bits) => bits === (options.loadBits ?? bits));
  if (widths.length === 0)
    throw new InputError(`a shared load of this type has ${possible.join(', ')} bits`);
  const squares = Array.from({ length: LARGEST_BLOCKING }, (_, side) => [side + 1, side + 1]);
  const shapes = rows && columns ? [[rows, columns]] : squares;
  const byShare = (a: Bound, b: Bound): number => b.share - a.share;
  const bounds = widths.map((loadBits) => {
    const all = shapes.map(([rows, columns]) => {
      const blocking = { rows, columns, threads, stride, loadBits, addressRegisters, type };
      return boundOf(device, blocking, options.throughput);
    });
    const [best] = all.filter(({ activeThreads }) => activeThreads > 0).sort(byShare);
    if (best === undefined) throw doesNotFit(device, all[0]);
    return best;
  });
  return bounds.sort(byShare);
}
