/**
 * The end of the pipeline. What the passes of `passes/pipeline.ts` give must get through:
 *
 * 1. `finishKernel`: the proof that it does the same as its source.
 * 2. `requireNoHazards`: the check of its control codes, reuse flags and registers.
 */
import { checkKernel } from '../verify/check.js';
import { illegalWordsOf } from '../verify/legality.js';
import { withExpansion } from '../syntax/problems.js';
import { checkTranslation } from '../verify/equivalence.js';
import type { Kernel } from '../ir/kernel.js';
import { machineOf, type MachineOverrides } from '../target/machine.js';
import { runPasses, type PassOptions } from '../passes/pipeline.js';
import { KernelError, type Diagnostic } from '../support/errors.js';

/** Runs the passes on a source's kernel, and gives the result only if it is proved to do the same. */
export function finishKernel(source: Kernel, options: PassOptions = {}): Kernel {
  const finished = runPasses(source, options);
  const proof = checkTranslation(source, finished, options.machine ?? machineOf(source.arch));
  if (proof.equivalent) return finished;
  throw new KernelError({
    message: `the code made for \`${source.name}\` could not be proved equal to its source: ${proof.reason}`,
    location: proof.location,
    notes: [
      'this is a fault in warpas, and nothing was written; please report it with the source',
      'to get round it, pin the registers of this line, or take it out of its schedule block',
    ],
  });
}

interface HazardOptions {
  readonly machine?: MachineOverrides;
  readonly check?: boolean;
  readonly raw?: boolean;
  /** Errors in such a kernel are its compiler's, and only earn warnings. */
  isUnedited(kernel: Kernel): boolean;
}

function isError({ severity }: Diagnostic): boolean {
  return severity === 'error';
}

/** Gives the checker's warnings, and throws its errors. */
export function requireNoHazards(kernels: readonly Kernel[], options: HazardOptions): Diagnostic[] {
  const findings = kernels.flatMap((kernel) => {
    const machine = machineOf(kernel.arch, options.machine);
    // An illegal word is no hazard that a user can choose to risk.
    const all =
      options.check === false
        ? illegalWordsOf(kernel)
        : checkKernel(kernel, { machine, fragment: options.raw });
    const found = all.map(withExpansion);
    const isExcused = found.some(isError) && options.isUnedited(kernel);
    return isExcused ? found.map((each): Diagnostic => ({ ...each, severity: 'warning' })) : found;
  });
  const errors = findings.filter(isError);
  if (errors.length > 0) throw new KernelError(errors);
  return findings;
}
