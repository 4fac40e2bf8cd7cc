import { extractPlan } from '../../object/cubin/prune.js';
import type { Cubin } from '../../object/cubin/read.js';
import { writeCubin } from '../../ir/encode.js';
import type { Kernel } from '../../ir/kernel.js';
import { replaceKernels } from '../../ir/replace.js';
import type { Declarations } from './read.js';

/** The cubin for a source's finished kernels: a new one, or `base` with those kernels replaced. */
export function buildCubin(
  { plan, chosen }: Declarations,
  all: readonly Kernel[],
  base?: Cubin,
): Uint8Array {
  if (chosen === undefined) return base ? replaceKernels(base, all, plan) : writeCubin(all, plan);
  // A kernel may call any of the functions.
  const kernels = all.filter(({ name, info }) => name === chosen || (info.called && !base));
  if (base) return replaceKernels(base, kernels, plan);
  return writeCubin(kernels, plan && extractPlan(plan, new Set(kernels.map(({ name }) => name))));
}
