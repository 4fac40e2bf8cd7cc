/** Named GPUs, with the limits of their compute capability. The data is in `isa-tables/devices`. */
import { closest } from 'fastest-levenshtein';
import { archNumber, type Arch } from './arch.js';
import { InputError } from '../support/errors.js';
import { readDataFile } from './data-file.js';

/** What every chip of one compute capability shares. Counts are per SM unless the name says. */
export interface ChipLimits {
  /** Part of a system on a chip. */
  readonly tegra?: boolean;
  readonly registersPerSm: number;
  readonly registersPerBlock: number;
  readonly registersPerThread: number;
  /** Registers are given out in multiples of this: to each warp, or on GT200 to each block. */
  readonly registerUnit: number;
  /** The register file is split into this many equal parts, and a warp lives in one. */
  readonly partitions: number;
  readonly threadsPerSm: number;
  readonly threadsPerBlock: number;
  readonly blocksPerSm: number;
  readonly sharedBytesPerSm: number;
  /** The most that one block can have, if it opts in to more than 48 KB. */
  readonly sharedBytesPerBlock: number;
  readonly sharedUnit: number;
  /** What the driver adds to every block's shared memory. */
  readonly reservedSharedBytes: number;
  /** Results per cycle. `fp16Lanes` counts both halves of a pair, and is 0 with no such unit. */
  readonly fp32Lanes: number;
  readonly fp64Lanes: number;
  readonly fp16Lanes: number;
  readonly loadStoreLanes: number;
  /** Thread instructions that the schedulers can issue per cycle. */
  readonly issueLanes: number;
  readonly sharedBytesPerCycle: number;
}

export interface DeviceDescription extends ChipLimits {
  /** What `--device` takes. */
  readonly name: string;
  readonly title: string;
  /** Such as `sm_86`. The oldest are for models only: `isArch` is false for them. */
  readonly chip: string;
  readonly multiprocessors: number;
  /** The clock of the arithmetic units; the boost clock where there is one. */
  readonly clockMHz: number;
  readonly memoryGBPerSecond: number;
  readonly l2Bytes: number;
  /** Other names that `--device` takes, such as the die's. */
  readonly aliases?: readonly string[];
  /**
   * Thread instructions per cycle and SM that Lai and Seznec measured for SGEMM's mix of FFMA and
   * LDS at a register blocking of 6, by the bits that one LDS loads.
   */
  readonly mixedThroughput?: Readonly<Record<string, number>>;
}

type DeviceEntry = Omit<DeviceDescription, 'name' | keyof ChipLimits> & Partial<ChipLimits>;
type ChipEntry = Partial<ChipLimits> & { readonly like?: string };

function limitsOf(chips: Record<string, ChipEntry>, chip: string): ChipLimits {
  const { like, ...own } = chips[chip];
  return { ...(like !== undefined && limitsOf(chips, like)), ...own } as ChipLimits;
}

let devices: readonly DeviceDescription[] | undefined;

/** Oldest first. */
export function allDevices(): readonly DeviceDescription[] {
  if (devices === undefined) {
    const chips = readDataFile<Record<string, ChipEntry>>('devices', 'chips');
    const entries = readDataFile<Record<string, DeviceEntry>>('devices', 'devices');
    devices = Object.entries(entries).map(([name, entry]) => {
      return { name, ...limitsOf(chips, entry.chip), ...entry };
    });
  }
  return devices;
}

function simplify(name: string): string {
  return name.toLowerCase().replace(/nvidia|geforce|tesla|quadro|jetson|[^a-z\d]/g, '');
}

/** Takes `gtx980`, `GeForce GTX 980`, `GM204`, `sm_52` and `5.2` alike. */
export function deviceNamed(name: string): DeviceDescription {
  const wanted = simplify(name).replace(/^(?:sm)?(\d\d)a?$/, 'sm$1');
  const device = allDevices().find((each) => {
    const names = [each.name, each.title, each.chip, ...(each.aliases ?? [])];
    return names.some((candidate) => simplify(candidate) === wanted);
  });
  if (device) return device;
  const known = allDevices().map((each) => each.name);
  throw new InputError({
    message: `there is no device named \`${name}\`; the nearest is \`${closest(wanted, known)}\``,
    notes: [`the devices are ${known.join(', ')}`],
  });
}

/** The first device listed for a chip. */
export function defaultDevice(arch: Arch): DeviceDescription {
  return deviceNamed(`sm_${archNumber(arch)}`);
}

/** A cubin runs on chips of its own major version whose minor version is no lower. */
export function deviceRuns(device: { readonly chip: string }, arch: string): boolean {
  const [own, code] = [archNumber(device.chip), archNumber(arch)];
  return Math.floor(own / 10) === Math.floor(code / 10) && own >= code;
}

/** With every lane doing a fused multiply-add, which counts as two operations, in every cycle. */
export function peakGflops(device: DeviceDescription, lanes: number = device.fp32Lanes): number {
  return (2 * lanes * device.multiprocessors * device.clockMHz) / 1000;
}
