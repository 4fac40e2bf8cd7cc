import { checkTranslation } from '../verify/equivalence.js';
import type { Kernel } from '../ir/kernel.js';
import { machineOf } from '../target/machine.js';
import { runPasses, type PassOptions } from '../passes/pipeline.js';
import { KernelError } from '../support/errors.js';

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
