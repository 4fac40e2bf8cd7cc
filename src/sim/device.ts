import type { Device } from './launch/device.js';
import type { Kernel } from '../ir/kernel.js';
import type { SimulationOptions } from './options.js';
import { loadProgram } from './program.js';
import { simulate } from './simulate.js';

export interface SimulatorOptions extends SimulationOptions {
  /** The kernel that the cubin was assembled from. Faults and traces then use its names and lines. */
  readonly source?: Kernel;
}

export function simulatorDevice(options: SimulatorOptions = {}): Device {
  return {
    backend: 'sim',
    name: 'simulator',
    run: (launch) =>
      simulate(loadProgram(launch.cubin, launch.kernel, options.source), launch, options),
    close: () => undefined,
  };
}
