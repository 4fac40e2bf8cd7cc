import type { Issued } from '../../ir/operand-trace.js';
import { countRun } from '../../ir/run-counts.js';
import type { Arch } from '../../target/arch.js';
import { effectsOf } from '../../encoding/effects.js';
import { machineOf } from '../../target/machine.js';

/** Bank conflicts and reuse, as maxas.pl sums them up. */
export class RegisterHealth {
  private conflicts = 0;
  private hits = 0;
  private reads = 0;

  add(arch: Arch, instructions: readonly Issued[]): this {
    const { bankConflicts, reuseHits } = countRun(machineOf(arch), instructions);
    this.conflicts += bankConflicts;
    this.hits += reuseHits;
    for (const { operation } of instructions) {
      this.reads += effectsOf(arch, operation).reads.filter(
        ({ slot }) => slot !== undefined,
      ).length;
    }
    return this;
  }

  toString(): string {
    const { conflicts, hits, reads } = this;
    const share = reads === 0 ? 0 : (100 * hits) / reads;
    return `Bank Conflicts: ${conflicts}, Reuse: ${share.toFixed(1)}% (${hits}/${reads})`;
  }
}
