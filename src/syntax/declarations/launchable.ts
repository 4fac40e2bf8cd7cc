/** Finished kernels that no card could launch. Only now are their registers known. */
import {
  parameterBytes,
  standardReservedSharedBytes,
  textureHandleOffset,
} from '../../object/kernel-info.js';
import type { Kernel } from '../../ir/kernel.js';
import { barriersNeeded, countRegisters } from '../../ir/resources.js';
import { targetOf } from '../../target/arch.js';
import { MOST_BARRIERS } from '../../object/cubin/read-info.js';
import { LARGEST_BLOCK, launchObstacle } from '../../target/launch-limits.js';
import { InputError, type Diagnostic } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import { isUnedited } from './digest.js';
import type { Declarations } from './read.js';

const CONSTANT_BANK_BYTES = 0x10000;

function obstacleOf(kernel: Kernel): string | undefined {
  const { arch, info } = kernel;
  const block = info.requiredBlock ?? [1, 1, 1];
  if (block.some((size, axis) => size < 1 || size > LARGEST_BLOCK[axis])) {
    return `needs a block of ${block.join()}, and the range is from 1,1,1 to ${LARGEST_BLOCK.join()}`;
  }
  const most = targetOf(arch).constants.mostParameterBytes;
  if (parameterBytes(info) > most) return `has more than ${most} bytes of parameters`;
  if (textureHandleOffset(arch, info, info.textures?.length ?? 0) > CONSTANT_BANK_BYTES) {
    return 'has parameters or textures beyond the 64 KiB of constant bank 0';
  }
  const extraReserve = (info.reservedSharedBytes ?? 0) - standardReservedSharedBytes(arch);
  return launchObstacle(arch, {
    threads: block[0] * block[1] * block[2],
    // The code of a single thread always fits, which spares counting.
    registers: info.requiredBlock ? countRegisters(kernel) : 0,
    localBytes: info.localBytes,
    sharedBytes: info.sharedBytes + Math.max(0, extraReserve),
  });
}

function barrierShortage(kernel: Kernel): string | undefined {
  const { barriers } = kernel.info;
  if (barriers === undefined) return undefined;
  const needed = barriersNeeded(kernel);
  // That many may only mean that a register names the barrier.
  if (needed <= barriers || needed === MOST_BARRIERS) return undefined;
  return `declares ${plural(barriers, 'barrier')}, and its code uses barrier ${needed - 1}`;
}

/** Gives the warnings, and throws the errors. What was in a disassembled original only warns. */
export function requireLaunchable(
  declarations: Declarations,
  kernels: readonly Kernel[],
): Diagnostic[] {
  const diagnostics = kernels.flatMap((kernel): Diagnostic[] => {
    if (kernel.info.called) return [];
    const obstacle = obstacleOf(kernel);
    const cause = obstacle ?? barrierShortage(kernel);
    if (cause === undefined) return [];
    const severity = obstacle && !isUnedited(declarations, kernel) ? 'error' : 'warning';
    const location = declarations.kernels.find(({ name }) => name === kernel.name)?.location;
    const notes = obstacle ? ['no card could launch it'] : [];
    return [{ severity, message: `\`${kernel.name}\` ${cause}`, location, notes }];
  });
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new InputError(errors);
  return diagnostics;
}
