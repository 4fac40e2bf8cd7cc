/** What each stall count asks of the issue stage: pairs that cannot form, and stalls too brief. */
import { RAW_OPCODE } from '../target/operation.js';
import { stallRuleOf } from '../target/gap-rules.js';
import { dualIssueObstacle } from '../target/issue.js';
import { forEachLive, type CheckedCode } from './code.js';
import type { Reporter } from './reporter.js';
import { findOverlap, sharedRegister } from './uses.js';

/** From Volta on, a stall of 0 empties the pipeline with the yield flag, and is illegal without. */
function asksToPair({ controls, machine }: CheckedCode, index: number): boolean {
  return controls[index].stall === 0 && machine.drainingStall === undefined;
}

function dependence(code: CheckedCode, reporter: Reporter, first: number): string | undefined {
  const { reads, guard } = code.facts[first + 1];
  if (guard === (code.facts[first].guard ^ 1)) return undefined;
  for (const write of code.facts[first].writes) {
    const clash = findOverlap(reads, write);
    if (clash === undefined) continue;
    const register = { file: write.access.file, index: sharedRegister(write, clash) };
    return `the second reads ${reporter.register(register, first)}, which the first writes`;
  }
  return undefined;
}

function pairObstacle(code: CheckedCode, reporter: Reporter, first: number): string | undefined {
  const { machine, facts } = code;
  if (machine.dualIssue && first > 0 && asksToPair(code, first - 1)) {
    return 'it is already the second of a pair, and no three instructions issue together';
  }
  const obstacle = dualIssueObstacle(machine, facts[first].operation, facts[first + 1].operation);
  return obstacle ?? dependence(code, reporter, first);
}

function checkPair(code: CheckedCode, reporter: Reporter, first: number): void {
  const obstacle = pairObstacle(code, reporter, first);
  const { operation, class: own } = code.facts[first];
  if (obstacle === undefined && !own.followsOnly) return;
  const cause = obstacle ?? `ptxas never puts ${operation.opcode} first in a pair`;
  // ptxas itself writes `Y:0` on MEMBAR, so on what can lead no pair it only earns a warning.
  const drains = code.controls[first].yield && own.minimumStall > 1;
  const harmless = obstacle === undefined || drains || code.machine.interlocked;
  const verb = obstacle === undefined ? 'may not' : 'cannot';
  reporter.add({
    kind: 'dual-issue',
    severity: harmless ? 'warning' : 'error',
    at: first,
    message: `${operation.opcode} ${verb} dual-issue with ${reporter.instruction(first + 1)}`,
    notes: [
      `a stall of 0 issues two instructions in one cycle, but ${cause}`,
      `write a stall of at least ${own.minimumStall}, or leave the control code out to have it computed`,
    ],
  });
}

function reportBriefStall(code: CheckedCode, reporter: Reporter, index: number): void {
  const { operation, class: own } = code.facts[index];
  const { cycles, basis } = stallRuleOf(code.machine, own).advised;
  const advice =
    cycles === code.machine.drainingStall
      ? 'write `Y:0`, as ptxas does'
      : `write a stall of at least ${cycles}`;
  reporter.add({
    kind: 'short-stall',
    severity: 'warning',
    at: index,
    message: `${operation.opcode} stalls for less than ptxas ever lets it`,
    notes: [...(basis ? [`${cycles} cycles is ${basis}`] : []), advice],
  });
}

export function checkIssue(code: CheckedCode, reporter: Reporter): void {
  const { facts, flow } = code;
  forEachLive(code, (index) => {
    const { advised } = stallRuleOf(code.machine, facts[index].class);
    if (code.stalls[index] >= advised.cycles && !asksToPair(code, index)) return;
    if (facts[index].operation.opcode === RAW_OPCODE) return;
    const { end, successors } = flow.blocks[flow.blockOf[index]];
    // Nothing follows an EXIT, or the jump to itself with which ptxas closes a kernel.
    if (index === end - 1 && successors.every((next) => flow.blocks[next].start === index)) return;
    if (asksToPair(code, index) && index + 1 < facts.length) checkPair(code, reporter, index);
    else reportBriefStall(code, reporter, index);
  });
}
