import { opaqueAttributeWarnings } from '../../object/cubin/opaque-attributes.js';
import { extractPlan } from '../../object/cubin/prune.js';
import type { Cubin } from '../../object/cubin/read.js';
import {
  hasSecondCopy,
  SECOND_COPY_DROPPED,
  withoutSecondCopy,
} from '../../object/cubin/second-copy.js';
import { writeCubin } from '../../ir/encode.js';
import type { Kernel } from '../../ir/kernel.js';
import { replaceKernels } from '../../ir/replace.js';
import type { Diagnostic } from '../../support/errors.js';
import { isUnedited } from './digest.js';
import type { Declarations } from './read.js';

/** The cubin for a source's finished kernels: a new one, or `base` with those kernels replaced. */
export function buildCubin(
  declarations: Declarations,
  all: readonly Kernel[],
  base?: Cubin,
  warn: (warning: Diagnostic) => void = () => {},
): Uint8Array {
  const { plan, chosen } = declarations;
  // A kernel may call any of the functions.
  const kernels = all.filter(({ name, info }) => {
    return chosen === undefined || name === chosen || (info.called && !base);
  });
  if (base) return replaceKernels(base, kernels, plan, warn);
  if (!plan) return writeCubin(kernels);
  const byName = new Map(kernels.map((kernel) => [kernel.name, kernel]));
  const isEdited = (name: string): boolean => {
    const kernel = byName.get(name);
    return kernel !== undefined && !isUnedited(declarations, kernel);
  };
  opaqueAttributeWarnings(plan, isEdited).forEach(warn);
  if (chosen === undefined) return writeCubin(kernels, plan, warn);
  if (hasSecondCopy(plan)) warn(SECOND_COPY_DROPPED);
  return writeCubin(kernels, extractPlan(withoutSecondCopy(plan), new Set(byName.keys())));
}
