import type { Issued } from '../../ir/operand-trace.js';
import { countRun } from '../../ir/run-counts.js';
import type { Arch } from '../../target/arch.js';
import { effectsOf } from '../../encoding/effects.js';
import { machineOf } from '../../target/machine.js';

/** Bank conflicts and reuse in some runs of code, as maxas.pl sums them up. */
export function registerHealth(
  runs: readonly { arch: Arch; instructions: readonly Issued[] }[],
): string {
  let [conflicts, hits, reads] = [0, 0, 0];
  for (const { arch, instructions } of runs) {
    const { bankConflicts, reuseHits } = countRun(machineOf(arch), instructions);
    conflicts += bankConflicts;
    hits += reuseHits;
    const accesses = instructions.flatMap(({ operation }) => effectsOf(arch, operation).reads);
    reads += accesses.filter(({ slot }) => slot !== undefined).length;
  }
  const share = reads === 0 ? 0 : (100 * hits) / reads;
  return `Bank Conflicts: ${conflicts}, Reuse: ${share.toFixed(1)}% (${hits}/${reads})`;
}
