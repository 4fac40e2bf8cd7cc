/** The passes, in order. Each takes a kernel and gives a new one. */
import type { Kernel } from '../ir/kernel.js';
import { machineOf, type Machine } from '../machine/machine.js';
import type { Diagnostic } from '../support/errors.js';
import { allocate } from './allocate/allocate.js';
import { budgetOf, PressureError } from './allocate/budget.js';
import { assignSignals } from './control/signals.js';
import { assignStalls } from './control/stalls.js';
import { insertTextureWaits } from './control/texture-waits.js';
import { assignWaits } from './control/waits.js';
import type { Draft } from './draft.js';
import { innermostLoops, timeInnermostLoops, type LoopsTiming } from './estimate.js';
import { assignReuse, hasReuseFlag, planReuse, writtenHits } from './reuse.js';
import { interleave } from './schedule/interleave.js';
import { orderProducts } from './schedule/order-products.js';

export interface PassOptions {
  /** False leaves out the reuse pass. Written flags stay. */
  readonly reuse?: boolean;
  /** In place of the chip's own description. */
  readonly machine?: Machine;
  /** Loads keep their order among themselves, as they must where volatile ones are not marked. */
  readonly ordersLoads?: boolean;
  readonly warn?: (warning: Diagnostic) => void;
}

interface Version {
  readonly kernel: Kernel;
  readonly warnings: readonly Diagnostic[];
}

/** How far ahead loads go, and how many registers of the budget are left for fitting things in. */
interface Attempt {
  readonly lead: number;
  readonly spare: number;
}

/** For a loop, the timing model tries these until one leaves no waiting. Other code takes the first. */
const CANDIDATES: readonly Attempt[] = [
  { lead: 2, spare: 0 },
  { lead: 4, spare: 0 },
  { lead: 1.25, spare: 0 },
];
/** If no candidate fits the registers, the first of these that does. */
const FALLBACKS: readonly Attempt[] = [
  { lead: 1.25, spare: 4 },
  { lead: 1, spare: 8 },
  { lead: 0, spare: Infinity },
];
/** The model's figure varies this much with where its warps start, so less is no real difference. */
const NOTABLE_SHARE = 0.005;

/** Everything after scheduling. */
function finish(scheduled: Draft, machine: Machine, { reuse = true }: PassOptions): Version {
  const warnings: Diagnostic[] = [];
  const written = scheduled.instructions.some(
    ({ operation, control }) => hasReuseFlag(operation) || (scheduled.verbatim && control),
  );
  // Registers are placed as if for reuse even when it is off, so that the flags alone differ.
  const hitSlots = written
    ? writtenHits(scheduled, machine)
    : planReuse(scheduled, machine).hitSlots;

  let draft = allocate(scheduled, { machine, hitSlots, warn: (each) => warnings.push(each) });
  draft = insertTextureWaits(draft, machine);
  draft = assignSignals(draft, machine);
  draft = assignWaits(draft, machine);
  draft = assignStalls(draft, machine);
  if (reuse && !written) draft = assignReuse(draft, machine);

  const instructions = draft.instructions.map(({ computed, schedule, ...done }) => done);
  return { kernel: { ...draft, instructions }, warnings };
}

function unlessCrowded(attempt: () => Version): Version | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof PressureError) return undefined;
    throw error;
  }
}

function hasLoopToInterleave(kernel: Kernel): boolean {
  return innermostLoops(kernel).some(({ start, end }) =>
    kernel.instructions.slice(start, end).some(({ schedule, control }) => schedule && !control),
  );
}

function bestVersion(kernel: Kernel, machine: Machine, options: PassOptions): Version {
  if (!kernel.instructions.some((each) => each.schedule)) return finish(kernel, machine, options);
  const { ordersLoads = false } = options;
  const ordered = orderProducts(kernel, machine, ordersLoads);
  const attempt = ({ lead, spare }: Attempt): Version | undefined => {
    const pressureLimit = budgetOf(kernel, machine, 'R') - spare;
    const interleaved = interleave(ordered, machine, { lead, pressureLimit, ordersLoads });
    return unlessCrowded(() => finish(interleaved, machine, options));
  };

  const hasChoice = hasLoopToInterleave(kernel);
  let best: { version: Version; timing: LoopsTiming } | undefined;
  for (const candidate of CANDIDATES) {
    const version = attempt(candidate);
    if (version === undefined) continue;
    if (!hasChoice) return version;
    const timing = timeInnermostLoops(version.kernel, machine);
    if (!best || timing.cycles < best.timing.cycles * (1 - NOTABLE_SHARE))
      best = { version, timing };
    if (timing.waiting < timing.cycles * NOTABLE_SHARE) break;
  }
  let version = best?.version;
  for (const fallback of FALLBACKS) version ??= attempt(fallback);
  // The order as written is the last resort, and the one that an error should speak of.
  return version ?? finish(kernel, machine, options);
}

/** Gives every instruction its place, its registers, its control code and its reuse flags. */
export function runPasses(kernel: Kernel, options: PassOptions = {}): Kernel {
  if (kernel.verbatim && kernel.instructions.every(({ control }) => control)) return kernel;
  const version = bestVersion(kernel, options.machine ?? machineOf(kernel.arch), options);
  for (const warning of version.warnings) options.warn?.(warning);
  return version.kernel;
}
