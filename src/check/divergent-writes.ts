/**
 * Writes of a uniform register or predicate by some lanes of a warp, while others that went the
 * other way at a branch have yet to read it. The warp has one such register, so they see the write.
 */
import { divergencesOf, type Divergence } from '../ir/divergence.js';
import { registerOfId } from '../ir/register-set.js';
import type { Code } from './code.js';
import type { Reporter } from './reporter.js';
import { warpReadsAhead, warpWriteLister, type WarpWrite } from './warp-reads.js';

function report(reporter: Reporter, write: WarpWrite, branch: number): void {
  const at = write.instruction;
  const register = registerOfId(write.register);
  reporter.add({
    kind: 'divergent-write',
    severity: 'warning',
    at,
    producer: branch,
    register,
    message: `this write of ${reporter.register(register, at)} also reaches lanes that did not come this way`,
    notes: [
      `${reporter.instruction(branch)} may part the warp, whose lanes share their uniform registers`,
      'use a register that each lane has for itself, or write it where the warp is together',
    ],
  });
}

/** A compiler leaves out BSSY and BSYNC where it knows more than we do: that the warp stays together. */
function endsAtBarrier({ kernel, flow }: Code, { arms }: Divergence): boolean {
  return arms.every((arm) =>
    [...arm].some(
      ([block, stop]) =>
        stop < flow.blocks[block].end && kernel.instructions[stop].operation.opcode === 'BSYNC',
    ),
  );
}

export function checkDivergentWrites(code: Code, reporter: Reporter): void {
  const { kernel, machine, flow } = code;
  if (kernel.verbatim && !kernel.instructions.some(({ operation }) => operation.opcode === 'BSYNC'))
    return;
  const divergences = divergencesOf(kernel, machine).filter(
    (each) => !kernel.verbatim || endsAtBarrier(code, each),
  );
  if (divergences.length === 0) return;
  const ahead = warpReadsAhead(kernel);
  const writesOf = warpWriteLister(kernel);
  for (const { block, arms } of divergences) {
    const { successors, end } = flow.blocks[block];
    arms.forEach((arm, side) => {
      const others = successors.filter((_, at) => at !== side);
      for (const write of writesOf(arm)) {
        if (others.some((other) => ahead[other].has(write.register)))
          report(reporter, write, end - 1);
      }
    });
  }
}
