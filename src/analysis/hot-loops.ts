/** Orders loops by the share of the run time that they take, or are likely to. */
import { controlFlowOf } from '../ir/control-flow.js';
import type { Kernel } from '../ir/kernel.js';
import { loopsOf, type Loop } from '../ir/loops.js';
import { traitsOf } from '../target/traits.js';

/** Trip counts are unknown without a launch, so each level of nesting stands for this many. */
const ASSUMED_TRIPS = 8;

/** Set-up and clean-up loops move data; the loop that a kernel exists for multiplies. */
const WORK = { other: 1, accumulation: 8, warp: 128, warpgroup: 4096, block: 4096 };

/**
 * A loop is rated by its own instructions, without those of the loops inside it. `executions`
 * says how often each instruction ran, if the kernel was launched.
 */
export function hottestLoops(kernel: Kernel, executions?: ArrayLike<number>): Loop[] {
  const flow = controlFlowOf(kernel);
  const { loops, loopOf } = loopsOf(flow);
  const heat = new Map<Loop, number>();
  flow.blocks.forEach(({ start, end }, block) => {
    const loop = loopOf[block];
    if (loop === undefined) return;
    const trips = ASSUMED_TRIPS ** loop.depth;
    let sum = heat.get(loop) ?? 0;
    for (let index = start; index < end; index++) {
      const { matrix, accumulates } = traitsOf(kernel.instructions[index].operation);
      const work = WORK[matrix ?? (accumulates ? 'accumulation' : 'other')];
      sum += executions ? executions[index] : trips * work;
    }
    heat.set(loop, sum);
  });
  const heatOf = (loop: Loop): number => heat.get(loop) ?? 0;
  return loops.toSorted((a, b) => heatOf(b) - heatOf(a) || a.start - b.start);
}
