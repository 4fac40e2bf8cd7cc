/** Which instructions count as floating-point work, for how much, and against which peak. */
import { WARP_SIZE } from '../target/arch.js';
import { isZeroRegister, type Operation } from '../target/operation.js';
import { peakGflops, type DeviceDescription } from '../target/devices.js';
import { matrixShapeOf, traitsOf } from '../target/traits.js';

export type FlopPrecision = 'half' | 'single' | 'double';

/** Operations by the unit that does them. We know no peak for the tensor cores. */
export type Flops = Record<FlopPrecision | 'tensor', number>;

export interface Arithmetic {
  readonly unit: keyof Flops;
  /** Per thread. A fused multiply-add counts as two. */
  readonly flops: number;
}

/** Volta's HMMA is one step of a product, and does this many multiply-adds for each accumulator type. */
const VOLTA_STEP = { F32: 256, F16: 512 };

function tensorArithmetic(operation: Operation): Arithmetic | undefined {
  const { modifiers } = operation;
  const shape = matrixShapeOf(operation);
  if (shape === undefined) return undefined;
  const multiplyAdds = modifiers.some((modifier) => modifier.startsWith('STEP'))
    ? VOLTA_STEP[modifiers.includes('F32') ? 'F32' : 'F16']
    : shape.m * shape.n * shape.k;
  return { unit: 'tensor', flops: (2 * multiplyAdds) / WARP_SIZE };
}

/** ptxas loads constants, and widens halves, with half-precision arithmetic on RZ. */
function onlyMoves({ operands: [, source] }: Operation): boolean {
  return source?.kind === 'register' && isZeroRegister(source);
}

export function arithmeticOf(operation: Operation): Arithmetic | undefined {
  const { precision, flops = 0 } = traitsOf(operation);
  if (precision === 'tensor') return tensorArithmetic(operation);
  if (precision === undefined || (precision === 'half' && onlyMoves(operation))) return undefined;
  return { unit: precision, flops };
}

/** The work of some code, given how many lanes have executed each instruction. */
export function flopsOf(
  instructions: readonly { readonly operation: Operation }[],
  lanes: ArrayLike<number>,
): Flops {
  const flops = { half: 0, single: 0, double: 0, tensor: 0 };
  instructions.forEach(({ operation }, index) => {
    const work = lanes[index] > 0 && arithmeticOf(operation);
    if (work) flops[work.unit] += work.flops * lanes[index];
  });
  return flops;
}

export interface LaunchWork {
  /** Outside the tensor cores. */
  readonly flops: number;
  readonly tensorFlops: number;
  /** The precision that has the most of `flops`, which decides the peak. */
  readonly precision: FlopPrecision;
  readonly peakGflops: number;
}

/** The work of a launch, of which the samples did one part in `scale`. */
export function workOf(
  samples: readonly Flops[],
  scale: number,
  device: DeviceDescription,
): LaunchWork {
  const total = (unit: keyof Flops): number => {
    return scale * samples.reduce((sum, flops) => sum + flops[unit], 0);
  };
  const lanes = { single: device.fp32Lanes, double: device.fp64Lanes, half: device.fp16Lanes };
  const precisions = Object.keys(lanes) as FlopPrecision[];
  const precision = precisions.reduce((most, each) => (total(each) > total(most) ? each : most));
  return {
    flops: precisions.reduce((sum, each) => sum + total(each), 0),
    tensorFlops: total('tensor'),
    precision,
    peakGflops: peakGflops(device, lanes[precision] || lanes.single),
  };
}
