/** Named GPUs, with the limits of their compute capability. The data is in `isa-tables/devices`. */
import { closest } from 'fastest-levenshtein';
import { archNumber, isArch, targetOf, type Arch } from './arch.js';
import { InputError } from '../support/errors.js';
import { readDataFile } from './data-file.js';
import type { ChipLimits } from './record.js';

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

let devices: readonly DeviceDescription[] | undefined;

/** Oldest first. */
export function allDevices(): readonly DeviceDescription[] {
  if (devices === undefined) {
    const early = readDataFile<Record<string, ChipLimits>>('devices', 'early-chips');
    const entries = readDataFile<Record<string, DeviceEntry>>('devices', 'devices');
    devices = Object.entries(entries).map(([name, entry]) => {
      const limits = isArch(entry.chip) ? targetOf(entry.chip).limits : early[entry.chip];
      return { name, ...limits, ...entry };
    });
  }
  return devices;
}

function simplify(name: string): string {
  return name.toLowerCase().replace(/nvidia|geforce|tesla|quadro|jetson|[^a-z\d]/g, '');
}

/** Takes `gtx980`, `GeForce GTX 980`, `GM204`, `sm_52` and `5.2` alike. */
export function deviceNamed(name: string): DeviceDescription {
  const wanted = simplify(name).replace(/^(?:sm)?(\d\d\d?)[af]?$/, 'sm$1');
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

/** With every lane doing a fused multiply-add, which counts as two operations, in every cycle. */
export function peakGflops(device: DeviceDescription, lanes: number = device.fp32Lanes): number {
  return (2 * lanes * device.multiprocessors * device.clockMHz) / 1000;
}
