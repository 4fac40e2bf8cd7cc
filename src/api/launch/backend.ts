import type { Backend } from '../../sim/launch/device.js';
import type { AnyDevice } from '../../host/cuda/device.js';
import type { Arch } from '../../target/arch.js';
import { simulatorDevice, type SimulatorOptions } from '../../sim/device.js';
import { MissingError } from '../../support/errors.js';

export type BackendChoice = Backend | 'auto';

export interface DeviceOptions extends SimulatorOptions {
  /** Of the cubin. No current driver loads one with 4-byte pointers. */
  readonly pointerBytes?: 4 | 8;
  /** Seconds that one run may take on a GPU, or 0 for no limit. */
  readonly timeout?: number;
}

/** `auto` takes a GPU that can run code for this chip, and otherwise the simulator. */
export async function openDevice(
  backend: BackendChoice,
  chip: Arch,
  options: DeviceOptions = {},
): Promise<AnyDevice> {
  if (backend === 'sim') return simulatorDevice(options);
  const { openCudaDevice } = await import('../../host/cuda/device.js');
  try {
    const { pointerBytes, timeout } = options;
    return await openCudaDevice({ chip, pointerBytes, timeout });
  } catch (error) {
    if (backend === 'auto' && error instanceof MissingError) return simulatorDevice(options);
    throw error;
  }
}
