/** Refusing code that a named card cannot run, in the same words everywhere. */
import { chipRuns, type Arch } from '../../target/arch.js';
import type { DeviceDescription } from '../../target/devices.js';
import { InputError } from '../../support/errors.js';
import { listOf } from '../../support/text.js';

export function cannotRun({ title, chip }: DeviceDescription, chips: readonly Arch[]): string {
  return `the ${title} is ${chip}, and cannot run code for ${listOf([...new Set(chips)], 'or')}`;
}

export function requireRuns(device: DeviceDescription, arch: Arch): void {
  if (!chipRuns(device.chip, arch)) throw new InputError(cannotRun(device, [arch]));
}
