/** The passes, in order. Each takes a kernel and gives a new one. */
import type { Kernel } from '../ir/kernel.js';
import { machineOf, type Machine } from '../target/machine.js';
import type { Diagnostic } from '../support/errors.js';
import { allocate } from './allocate/allocate.js';
import { budgetOf } from './allocate/budget.js';
import { bestVersion, type Version } from './candidates.js';
import { padCopies } from './control/padding.js';
import { assignSignals } from './control/signals.js';
import { assignStalls } from './control/stalls.js';
import { insertTextureWaits } from './control/texture-waits.js';
import { assignWaits } from './control/waits.js';
import type { Draft } from './draft.js';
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

/** The passes that follow scheduling. */
function finish(scheduled: Draft, machine: Machine, reuse: boolean): Version {
  const warnings: Diagnostic[] = [];
  const flagsAreWritten = scheduled.instructions.some(
    ({ operation, control }) => hasReuseFlag(operation) || (scheduled.verbatim && control),
  );
  // Registers are placed as if for reuse even when it is off, so that the flags alone differ.
  const hitSlots = flagsAreWritten
    ? writtenHits(scheduled, machine)
    : planReuse(scheduled, machine).hitSlots;

  let draft = allocate(scheduled, { machine, hitSlots, warn: (each) => warnings.push(each) });
  draft = insertTextureWaits(draft, machine);
  draft = padCopies(draft, machine);
  draft = assignSignals(draft, machine);
  draft = assignWaits(draft, machine);
  draft = assignStalls(draft, machine);
  if (reuse && !flagsAreWritten) draft = assignReuse(draft, machine);
  return { draft, warnings };
}

/** Gives every instruction its place, its registers, its control code and its reuse flags. */
export function runPasses(kernel: Kernel, options: PassOptions = {}): Kernel {
  if (kernel.verbatim && kernel.instructions.every(({ control }) => control)) return kernel;
  const { machine = machineOf(kernel.arch), reuse = true, ordersLoads = false, warn } = options;

  const ordered = orderProducts(kernel, machine, ordersLoads);
  const { draft, warnings } = bestVersion(kernel, machine, (timing) => {
    if (timing === undefined) return finish(kernel, machine, reuse);
    const pressureLimit = budgetOf(kernel, machine, 'R') - timing.spare;
    const interleaved = interleave(ordered, machine, { ...timing, pressureLimit, ordersLoads });
    return finish(interleaved, machine, reuse);
  });

  for (const warning of warnings) warn?.(warning);
  return {
    ...draft,
    instructions: draft.instructions.map(({ computed, schedule, ...done }) => done),
  };
}
