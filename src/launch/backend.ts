import type { Backend, Device } from '../device/device.js';
import type { Arch } from '../isa/arch.js';
import { simulatorDevice, type SimulatorOptions } from '../sim/device.js';
import { MissingError } from '../support/errors.js';

export type BackendChoice = Backend | 'auto';

export interface DeviceOptions extends SimulatorOptions {
  /** Of the cubin. No current driver loads one with 4-byte pointers. */
  readonly pointerBytes?: 4 | 8;
}

/** `auto` takes a GPU that can run code for this chip, and otherwise the simulator. */
export async function openDevice(
  backend: BackendChoice,
  chip: Arch,
  options: DeviceOptions = {},
): Promise<Device> {
  if (backend === 'sim') return simulatorDevice(options);
  const { openCudaDevice } = await import('../driver/device.js');
  try {
    return await openCudaDevice({ chip, pointerBytes: options.pointerBytes });
  } catch (error) {
    if (backend === 'auto' && error instanceof MissingError) return simulatorDevice(options);
    throw error;
  }
}
