/** Control codes and reuse flags that make no legal word. One that never runs counts too. */
import type { Kernel } from '../ir/kernel.js';
import { illegalityOf } from '../encoding/legal-control.js';
import type { Finding } from './finding.js';
import { Reporter } from './reporter.js';

export function checkLegality({ arch, instructions }: Kernel, reporter: Reporter): void {
  instructions.forEach(({ operation, control }, at) => {
    const illegality = control && illegalityOf(arch, operation, control);
    if (!illegality) return;
    reporter.add({
      kind: 'illegal-control',
      at,
      message: illegality.cause,
      notes: [
        `${arch} has no such encoding, and nvdisasm rejects the word`,
        `${illegality.fix}, or leave the control code out to have it computed`,
      ],
    });
  });
}

/** This check alone, for where hazards are let through. Registers may be virtual. */
export function illegalWordsOf(kernel: Kernel): Finding[] {
  const reporter = new Reporter(kernel);
  checkLegality(kernel, reporter);
  return reporter.all();
}
