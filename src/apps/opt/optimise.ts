/**
 * Runs the passes on a compiled kernel, and keeps the result only if it is proved to compute the
 * same, has no hazard, costs no occupancy, and is faster in the timing model.
 */
import { checkKernel } from '../../verify/check.js';
import { blindSpotOf, checkEquivalence } from '../../verify/equivalence.js';
import { controlFlowOf } from '../../ir/control-flow.js';
import { countRegisters } from '../../ir/resources.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Machine } from '../../target/machine.js';
import { roundUpToOccupancy } from '../../passes/allocate/budget.js';
import { residencyOf } from '../../passes/estimate.js';
import { runPasses } from '../../passes/pipeline.js';
import { tilesOf } from '../../passes/schedule/products.js';
import { regionsOf } from '../../passes/schedule/regions.js';
import { InputError } from '../../support/errors.js';
import { copyOutSums } from './copy-out.js';
import { figuresOf, type Figures } from './figures.js';
import { stripSchedule } from './strip.js';
import { renameToWebs } from './webs.js';

export type Outcome = { readonly before: Figures } & (
  | { readonly changed: true; readonly kernel: Kernel; readonly after: Figures }
  | { readonly changed: false; readonly reason: string }
);

/** A smaller share of the cycles is not worth a change. */
const LEAST_GAIN = 0.001;

/** Makes a schedule block of each basic block that holds an outer product. Others keep their order. */
function withTilesInBlocks(kernel: Kernel, machine: Machine): Kernel | undefined {
  const { blockOf } = controlFlowOf(kernel);
  const hinted = kernel.instructions.map((each, index) => ({
    ...each,
    schedule: { block: blockOf[index] },
  }));
  const regions = regionsOf({ ...kernel, instructions: hinted }, machine, true);
  const tiled = regions.filter(({ nodes }) => tilesOf(kernel.arch, nodes).length > 0);
  const blocks = new Set(tiled.map(({ start }) => blockOf[start]));
  if (blocks.size === 0) return undefined;
  const instructions = hinted.map((each, index) =>
    blocks.has(blockOf[index]) ? each : kernel.instructions[index],
  );
  return { ...kernel, instructions };
}

/** From the boldest rewrite to the mildest, which always fits the registers. */
function draftsOf(kernel: Kernel, machine: Machine): Kernel[] {
  const { info } = kernel;
  const registers = countRegisters(kernel);
  const allowed = Math.min(roundUpToOccupancy(kernel, registers), info.registerBudget ?? Infinity);
  const stripped = stripSchedule(kernel);
  const budget = { registers: undefined, registerBudget: Math.max(registers, allowed) };
  const renamed = { ...renameToWebs(stripped), info: { ...info, ...budget } };
  const reordered = [copyOutSums(renamed, machine), renamed].flatMap(
    (each) => (each && withTilesInBlocks(each, machine)) ?? [],
  );
  return [...reordered, renamed, stripped];
}

function finish(original: Kernel, draft: Kernel, machine: Machine): Kernel | undefined {
  try {
    const finished = runPasses(draft, { machine, ordersLoads: true });
    return { ...finished, info: { ...original.info, registers: draft.info.registers } };
  } catch (error) {
    // A draft that the passes refuse, for want of registers or otherwise, gives way to a milder one.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function flawOf(original: Kernel, version: Kernel, machine: Machine): string | undefined {
  const proof = checkEquivalence(original, version, machine);
  if (!proof.equivalent) return `the result could not be proved equal: ${proof.reason}`;
  const hazard = checkKernel(version, { machine }).find(({ severity }) => severity === 'error');
  return hazard && `the result failed the check: ${hazard.message}`;
}

/** Takes the boldest rewrite that meets every condition. */
export function optimiseKernel(kernel: Kernel, machine: Machine): Outcome {
  // Every version holds as many warps as the original, or more.
  const residency = residencyOf(kernel, machine);
  const before = figuresOf(kernel, machine, residency);
  let reason = blindSpotOf(kernel, machine);
  if (reason !== undefined) return { changed: false, before, reason };

  for (const draft of draftsOf(kernel, machine)) {
    const version = finish(kernel, draft, machine);
    if (version === undefined) continue;
    const after = figuresOf(version, machine, residency);
    if (after.simulatedCycles >= before.simulatedCycles * (1 - LEAST_GAIN)) continue;
    const flaw = flawOf(kernel, version, machine);
    if (flaw === undefined) return { changed: true, kernel: version, before, after };
    reason ??= flaw;
  }
  return { changed: false, before, reason: reason ?? 'the timing model finds it no faster' };
}
