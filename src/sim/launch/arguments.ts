/** Checks a launch against what its kernel declares, and lays out the arguments. */
import type { KernelInfo, Parameter } from '../../object/kernel-info.js';
import type { Arch } from '../../target/arch.js';
import {
  LARGEST_BLOCK,
  LARGEST_GRID,
  launchObstacle,
  MOST_THREADS,
} from '../../target/launch-limits.js';
import { InputError } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import {
  bytesOf,
  scalarArray,
  volumeOf,
  type Dim3,
  type KernelArgument,
  type LaunchSetup,
} from './launch.js';
import type { Texture } from './texture.js';

interface Declared {
  readonly name: string;
  readonly info: KernelInfo;
}

/** A back end's way to put data on its device. Each gives the address or the handle to pass. */
export interface ArgumentPlacer {
  buffer(bytes: Uint8Array, name: string): number | bigint;
  texture(texture: Texture, name: string): number | bigint;
}

function requireWithin(what: string, size: Dim3, largest: Dim3): void {
  if (size.every((n, axis) => Number.isInteger(n) && n >= 1 && n <= largest[axis])) return;
  const range = `from 1,1,1 to ${largest.join()}`;
  throw new InputError(`a ${what} of ${size.join()} is not possible: the range is ${range}`);
}

export function checkLaunchShape({ name, info }: Declared, { grid, block }: LaunchSetup): void {
  requireWithin('grid', grid, LARGEST_GRID);
  requireWithin('block', block, LARGEST_BLOCK);
  const most = Math.min(MOST_THREADS, info.maximumBlock ? volumeOf(info.maximumBlock) : Infinity);
  if (volumeOf(block) > most) {
    throw new InputError(
      `${name} takes at most ${most} threads in a block, not ${volumeOf(block)}`,
    );
  }
  if (info.requiredBlock && info.requiredBlock.join() !== block.join()) {
    throw new InputError(
      `${name} needs a block of ${info.requiredBlock.join()}, not ${block.join()}`,
    );
  }
}

/** Refuses a launch whose blocks fit on no card that runs this chip's code. */
export function checkLaunchResources(
  { name, info }: Declared,
  arch: Arch,
  setup: LaunchSetup,
): void {
  const { block, sharedBytes = 0 } = setup;
  if (!Number.isInteger(sharedBytes) || sharedBytes < 0) {
    throw new InputError(`${sharedBytes} is not a number of bytes of shared memory`);
  }
  const obstacle = launchObstacle(arch, {
    threads: volumeOf(block),
    registers: info.registers ?? 0,
    localBytes: info.localBytes,
    sharedBytes: info.sharedBytes + sharedBytes,
  });
  if (obstacle !== undefined) throw new InputError(`${name} ${obstacle}`);
}

/** Hand-written code may use 32-bit pointers in a 64-bit cubin. Then no parameter has room for more. */
export function argumentPointerBytes({ parameters, pointerBytes }: KernelInfo): 4 | 8 {
  const isNarrow = parameters.length > 0 && parameters.every(({ size }) => size <= 4);
  return isNarrow ? 4 : pointerBytes;
}

function describeParameter({ name, size }: Parameter, position: number): string {
  return `${position + 1}${name === undefined ? '' : ` \`${name}\``} (${plural(size, 'byte')})`;
}

function argumentBytes(
  argument: KernelArgument,
  parameter: Parameter,
  label: string,
  pointerBytes: number,
  placer: ArgumentPlacer,
): Uint8Array {
  const cut = (value: number | bigint, size: number): Uint8Array => {
    if (value >= 2 ** (8 * size))
      throw new InputError(`${label} needs more than ${size} bytes here`);
    return bytesOf(scalarArray('u64', value)).subarray(0, size);
  };
  switch (argument.kind) {
    case 'value':
      return argument.bytes;
    case 'null':
      return cut(0, pointerBytes);
    case 'buffer': {
      const address = placer.buffer(argument.bytes, argument.name ?? label);
      return cut(BigInt(address) + BigInt(argument.offset ?? 0), pointerBytes);
    }
    case 'texture':
      return cut(placer.texture(argument.texture, label), parameter.size === 4 ? 4 : 8);
  }
}

/** The kernel's parameter block, from its first parameter on. */
export function packArguments(
  { name, info }: Declared,
  args: readonly KernelArgument[],
  placer: ArgumentPlacer,
): Uint8Array {
  const { parameters } = info;
  const notes = [`its parameters are ${parameters.map(describeParameter).join(', ') || 'none'}`];
  if (args.length !== parameters.length) {
    const message = `${name} takes ${plural(parameters.length, 'argument')}, not ${args.length}`;
    throw new InputError({ message, notes });
  }
  const packed = new Uint8Array(
    Math.max(0, ...parameters.map(({ offset, size }) => offset + size)),
  );
  const pointerBytes = argumentPointerBytes(info);
  parameters.forEach((parameter, position) => {
    const label = `argument ${position + 1}`;
    const bytes = argumentBytes(args[position], parameter, label, pointerBytes, placer);
    if (bytes.length !== parameter.size) {
      const sizes = `${plural(bytes.length, 'byte')}, and ${name} expects ${parameter.size}`;
      throw new InputError({ message: `${label} has ${sizes}`, notes });
    }
    packed.set(bytes, parameter.offset);
  });
  return packed;
}
