/**
 * Writes of a uniform register or predicate by some lanes of a warp, while others that went the
 * other way at a branch have yet to read it. The warp has one such register, so they see the write.
 */
import { footprintOf } from '../ir/dependences.js';
import { divergencesOf, type Divergence } from '../ir/divergence.js';
import { registerOfId } from '../ir/register-set.js';
import { formatOperation } from '../encoding/format.js';
import type { CheckedCode } from './code.js';
import type { Reporter } from './reporter.js';
import { warpReadsAhead, warpWriteLister, type WarpWrite } from './warp-reads.js';
import { traitsOf } from '../target/traits.js';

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

/** A compiler sets up a BSSY before a branch, unless it knows that the warp stays together there. */
function setsUpBarrier({ facts, flow }: CheckedCode, { block }: Divergence): boolean {
  const { start, end } = flow.blocks[block];
  return facts.slice(start, end).some(({ traits }) => traits.convergence === 'start');
}

/** Whether the register holds that very constant already, on every path to the end of a block. */
function restoresConstant({ kernel, flow }: CheckedCode, write: WarpWrite, block: number): boolean {
  const { arch, instructions } = kernel;
  const { operation } = instructions[write.instruction];
  if (!traitsOf(operation).setsUniform || footprintOf(arch, operation).reads.length > 0)
    return false;
  const text = formatOperation(operation, 'source');
  const reached = new Set([block]);
  for (const each of reached) {
    const { start, end, predecessors } = flow.blocks[each];
    const last = instructions
      .slice(start, end)
      .findLast((other) => footprintOf(arch, other.operation).writes.includes(write.register));
    if (last === undefined) for (const earlier of predecessors) reached.add(earlier);
    else if (formatOperation(last.operation, 'source') !== text) return false;
  }
  return true;
}

export function checkDivergentWrites(code: CheckedCode, reporter: Reporter): void {
  const { kernel, machine, flow } = code;
  if (kernel.verbatim && !code.facts.some(({ traits }) => traits.convergence === 'end')) return;
  const divergences = divergencesOf(kernel, machine).filter(
    (each) => !kernel.verbatim || setsUpBarrier(code, each),
  );
  if (divergences.length === 0) return;
  const ahead = warpReadsAhead(kernel);
  const writesOf = warpWriteLister(kernel);
  for (const { block, arms } of divergences) {
    const { successors, end } = flow.blocks[block];
    arms.forEach((arm, side) => {
      const others = successors.filter((_, at) => at !== side);
      for (const write of writesOf(arm)) {
        const isAwaited = others.some((other) => ahead[other].has(write.register));
        if (isAwaited && !restoresConstant(code, write, block)) report(reporter, write, end - 1);
      }
    });
  }
}
