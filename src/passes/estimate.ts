/** What the timing model makes of a finished kernel, for choosing between versions of it. */
import { controlFlowOf } from '../ir/control-flow.js';
import { countRegisters } from '../ir/resources.js';
import type { Kernel } from '../ir/kernel.js';
import { loopsOf, type Loop } from '../ir/loops.js';
import { WARP_SIZE } from '../target/arch.js';
import { defaultDevice } from '../target/devices.js';
import type { Machine } from '../target/machine.js';
import { occupancyOf } from '../target/occupancy.js';
import { timeLoop, type LoopOptions, type LoopTiming } from '../timing/loop.js';

/** The block size that we assume where a kernel declares none. */
const USUAL_THREADS = 256;
/** More warps than this take longer to model, and rank versions no differently. */
const MOST_MODELLED_WARPS = 4;

const WAITS = ['sharedMemory', 'globalMemory', 'result', 'blockBarrier'] as const;

export interface Residency {
  readonly warps: number;
  readonly blockWarps: number;
}

function threadsOf({ info }: Kernel): number {
  const block = info.requiredBlock ?? info.maximumBlock;
  return block ? block[0] * block[1] * block[2] : USUAL_THREADS;
}

/** The warps that one scheduler holds, and how many of them are of one block. */
export function residencyOf(kernel: Kernel, machine: Machine): Residency {
  const registers = countRegisters(kernel);
  const threads = threadsOf(kernel);
  const demand = { threads, registers, sharedBytes: kernel.info.sharedBytes };
  const perScheduler = (warps: number): number =>
    Math.min(MOST_MODELLED_WARPS, Math.max(1, Math.floor(warps / machine.schedulers)));
  const warps = perScheduler(occupancyOf(defaultDevice(kernel.arch), demand).warps);
  return { warps, blockWarps: Math.min(warps, perScheduler(threads / WARP_SIZE)) };
}

export function innermostLoops(kernel: Kernel): Loop[] {
  return loopsOf(controlFlowOf(kernel)).loops.filter(({ innermost }) => innermost);
}

/** One warp's pass straight through these instructions, as if they were a loop. */
export function timeStretch(
  kernel: Kernel,
  machine: Machine,
  { start, end }: Pick<Loop, 'start' | 'end'>,
  options: LoopOptions,
): LoopTiming {
  return timeLoop(machine, kernel.instructions.slice(start, end), options);
}

interface LoopsTiming {
  readonly cycles: number;
  /** Those of them in which the scheduler waits for a result or for other warps. */
  readonly waiting: number;
}

/** One pass of each loop, at the kernel's own occupancy. */
export function timeLoops(
  kernel: Kernel,
  machine: Machine,
  loops: readonly Loop[],
  effort: LoopOptions['effort'],
): LoopsTiming {
  const residency = residencyOf(kernel, machine);
  const total = { cycles: 0, waiting: 0 };
  for (const loop of loops) {
    const { cycles, breakdown } = timeStretch(kernel, machine, loop, { ...residency, effort });
    total.cycles += cycles;
    total.waiting += WAITS.reduce((sum, cause) => sum + breakdown[cause], 0);
  }
  return total;
}
