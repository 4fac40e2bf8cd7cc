import { CUDA_CONSTANTS as CU } from './cuda-api.js';
import type { Driver } from './driver.js';

export interface Card {
  /** Its place among the cards that `CUDA_VISIBLE_DEVICES` lets through. */
  readonly index: number;
  readonly name: string;
  readonly chip: string;
  readonly multiprocessors: number;
  readonly clockMHz: number;
  readonly memoryBytes: number;
  /** The driver is a stand-in, and nothing that comes from it is a measurement. */
  readonly simulated?: true;
}

const NAME_BYTES = 256;

function describeCard(driver: Driver, index: number): Card {
  const device = driver.integer('cuDeviceGet', index);
  const attribute = (code: number): number => driver.integer('cuDeviceGetAttribute', code, device);
  const name = Buffer.alloc(NAME_BYTES);
  driver.call('cuDeviceGetName', name, NAME_BYTES, device);
  const major = attribute(CU.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR);
  const minor = attribute(CU.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR);
  return {
    index,
    name: name.toString().split('\0')[0],
    chip: `sm_${major}${minor}`,
    multiprocessors: attribute(CU.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT),
    clockMHz: attribute(CU.CU_DEVICE_ATTRIBUTE_CLOCK_RATE) / 1000,
    memoryBytes: Number(driver.wide('cuDeviceTotalMem', device)),
    ...(driver.isSimulated && { simulated: true }),
  };
}

export function cardsOf(driver: Driver): Card[] {
  const length = driver.integer('cuDeviceGetCount');
  return Array.from({ length }, (_, index) => describeCard(driver, index));
}
