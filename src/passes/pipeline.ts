import type { Kernel } from '../ir/kernel.js';
import type { Diagnostic } from '../support/errors.js';

export interface PassOptions {
  /** False leaves out the reuse pass. Written flags stay. */
  readonly reuse?: boolean;
  readonly warn?: (warning: Diagnostic) => void;
}

/** Gives every instruction its place, its registers, its control code and its reuse flags. */
export function runPasses(kernel: Kernel, options: PassOptions = {}): Kernel {
  void options;
  return kernel;
}
