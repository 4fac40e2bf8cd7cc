/** Runs the checker over a body of compiled code, and counts what it says. */
import { checkKernel } from '../../../src/verify/check.js';
import type { Arch } from '../../../src/target/arch.js';
import { hex } from '../../../src/support/text.js';
import { kernelsIn } from './corpus.js';

export interface Survey {
  kernels: number;
  instructions: number;
  /** One line each: every one of them is a false alarm. */
  readonly errors: string[];
  /** By kind. */
  readonly warnings: Record<string, number>;
}

export function survey(sources: readonly string[], arch: Arch, sample: number): Survey {
  const total: Survey = { kernels: 0, instructions: 0, errors: [], warnings: {} };
  for (const source of sources) {
    for (const { file, kernel } of kernelsIn(source, arch, sample)) {
      total.kernels++;
      total.instructions += kernel.instructions.length;
      for (const { severity, kind, address, message } of checkKernel(kernel)) {
        if (severity === 'warning') total.warnings[kind] = (total.warnings[kind] ?? 0) + 1;
        else total.errors.push(`${file} ${kernel.name} ${hex(address)}: ${message}`);
      }
    }
  }
  return total;
}
