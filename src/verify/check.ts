/**
 * Finds what makes a finished kernel compute garbage on hardware.
 *
 * It reads only the instructions, their control codes and the machine description, and trusts
 * nothing that the passes worked out. Each check is a file of its own.
 */
import type { Kernel } from '../ir/kernel.js';
import { RAW_OPCODE } from '../target/operation.js';
import { machineOf, type Machine } from '../target/machine.js';
import { returnsToUnseenCaller } from '../ir/control-flow.js';
import { plural } from '../support/text.js';
import { checkScoreboards } from './scoreboards.js';
import { layOut, type CheckedCode } from './code.js';
import { checkCopies } from './copies.js';
import { checkDivergentWrites } from './divergent-writes.js';
import type { Finding } from './finding.js';
import { checkIssue } from './issue.js';
import { checkLegality } from './legality.js';
import { checkRangeReduction } from './range-reduction.js';
import { checkPauses } from './pauses.js';
import { checkRegisters } from './registers.js';
import { Reporter } from './reporter.js';
import { checkReuse } from './reuse.js';
import { checkStalls } from './stalls.js';
import { checkInitialised } from './uninitialised.js';

export interface CheckOptions {
  /** By default, the description of the kernel's chip. */
  readonly machine?: Machine;
  /** The code is a snippet, so registers may hold values at its start. */
  readonly fragment?: boolean;
}

/** Says what keeps a check from being whole, and gives which such things there are. */
function reportUnchecked(
  { kernel, flow, facts }: CheckedCode,
  reporter: Reporter,
): Record<'hasOpaqueJumps' | 'hasRawWords' | 'lacksControls', boolean> {
  const warn = (at: number, message: string, ...notes: string[]): void =>
    reporter.add({ kind: 'unchecked', severity: 'warning', at, message, notes });
  const opaque = flow.order.filter((block) => flow.blocks[block].transfer?.kind === 'opaque-jump');
  for (const block of opaque) {
    warn(
      flow.blocks[block].end - 1,
      'nothing records where this jump goes',
      'it is taken to reach every label; list its targets with `.targets`',
      'if its table holds numbers and not labels, moving any instruction breaks it',
    );
  }
  const raw = facts.filter(({ operation }) => operation.opcode === RAW_OPCODE);
  if (raw.length > 0) {
    const message = `${plural(raw.length, 'word')} of this kernel cannot be decoded`;
    warn(facts.indexOf(raw[0]), message, 'their registers are not checked');
  }
  const bare = kernel.instructions.findIndex(({ control }) => control === undefined);
  if (bare >= 0) {
    const message = 'there are no control codes, so stalls and barriers are not checked';
    warn(bare, message, 'save the listing with its encodings, or give the binary');
  }
  return {
    hasOpaqueJumps: opaque.length > 0,
    hasRawWords: raw.length > 0,
    lacksControls: bare >= 0,
  };
}

const CONTROL_CHECKS = [checkStalls, checkScoreboards, checkCopies, checkIssue, checkPauses];

/** The findings in address order. Registers must be allocated. */
export function checkKernel(kernel: Kernel, options: CheckOptions = {}): Finding[] {
  const code = layOut(kernel, options.machine ?? machineOf(kernel.arch));
  const reporter = new Reporter(kernel);
  const { hasOpaqueJumps, hasRawWords, lacksControls } = reportUnchecked(code, reporter);
  const startsEmpty = !options.fragment && !kernel.info.called && !returnsToUnseenCaller(code.flow);

  checkLegality(kernel, reporter);
  checkRegisters(code, reporter);
  if (!hasOpaqueJumps) checkDivergentWrites(code, reporter);
  if (!hasRawWords) checkRangeReduction(code, reporter, options.fragment);
  if (startsEmpty && !hasRawWords) checkInitialised(code, reporter);
  const hazardChecks = lacksControls ? [checkReuse] : [checkReuse, ...CONTROL_CHECKS];
  for (const check of hazardChecks) check(code, reporter);
  if (hasOpaqueJumps) {
    reporter.doubtFromNowOn('this is harmless if no jump with unknown targets leads here');
    for (const check of hazardChecks) check({ ...code, guessesJumps: true }, reporter);
  }
  return reporter.all();
}
