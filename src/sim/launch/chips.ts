/** Refusing code that a named card cannot run, in the same words everywhere. */
import { chipRuns, needsSecondCopy, type Arch } from '../../target/arch.js';
import type { DeviceDescription } from '../../target/devices.js';
import { InputError } from '../../support/errors.js';
import { listOf } from '../../support/text.js';

export function cannotRun({ title, chip }: DeviceDescription, chips: readonly Arch[]): string {
  return `the ${title} is ${chip}, and cannot run code for ${listOf([...new Set(chips)], 'or')}`;
}

export function secondCopyAdvice(chip: string): string {
  return `${chip} needs other control codes, and only ptxas's cubins have a second copy to make them from: build for ${chip}`;
}

/** For code that we are to build, which has no second copy. */
export function requireRuns(device: DeviceDescription, arch: Arch): void {
  if (!chipRuns(device.chip, arch)) throw new InputError(cannotRun(device, [arch]));
  if (needsSecondCopy(device.chip, arch)) {
    const notes = [secondCopyAdvice(device.chip)];
    throw new InputError({ message: cannotRun(device, [arch]), notes });
  }
}
