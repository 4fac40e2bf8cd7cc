/** The rules of issue: what a stall count is worth, who may pair, and which reads come late. */
import type { Control } from './control.js';
import type { Access } from './access.js';
import type { Operation } from './operation.js';
import { classOf, type Machine, type OpcodeClass } from './machine.js';

/** The cycles that surely pass between this instruction's issue and the next one's. */
export function guaranteedStall(machine: Machine, control: Control): number {
  if (control.stall === 0 && machine.dualIssue) return 0;
  if (control.stall === 0) return control.yield ? (machine.drainingStall ?? 1) : 1;
  if (control.yield || !needsYield(machine, control.stall)) return control.stall;
  return machine.unyieldedStalls[control.stall - machine.yieldFromStall];
}

/** Whether a stall count is honoured only together with the yield flag. */
export function needsYield(machine: Machine, stall: number): boolean {
  return stall >= machine.yieldFromStall;
}

/**
 * The cycles for which an instruction's write scoreboard surely stays set, even if no thread runs it.
 * ptxas counts them towards fixed latencies, as it does stalls.
 */
export function shortestFlight(machine: Machine, own: OpcodeClass): number {
  return own.completion === 'scoreboard' ? Math.min(own.latency, machine.quickestResult) : 0;
}

/** Whether this source is taken some time after issue, so that overwriting it needs a scoreboard. */
export function isLateRead(machine: Machine, operation: Operation, read: Access): boolean {
  const { readsLate, readsUniformLate = false } = classOf(machine, operation);
  return read.file === 'R' ? readsLate : read.file === 'UR' && readsUniformLate;
}

/** Whether the instruction's read scoreboard covers this result, as well as its write scoreboard. */
export function isEarlyResult(machine: Machine, operation: Operation, write: Access): boolean {
  return write.file === 'P' && classOf(machine, operation).answersEarly === true;
}

function readsConstant(operation: Operation): boolean {
  return operation.operands.some((operand) => operand.kind === 'constant');
}

/** Why two instructions cannot issue in one cycle, leaving aside the registers they share. */
export function dualIssueObstacle(
  machine: Machine,
  first: Operation,
  second: Operation,
): string | undefined {
  if (!machine.dualIssue) return `${machine.arch} issues one instruction per cycle`;
  const { pipe, minimumStall } = classOf(machine, first);
  if (minimumStall > 1) return `${first.opcode} cannot be the first of a pair`;
  if (pipe === classOf(machine, second).pipe && !machine.dualIssuePipes.includes(pipe)) {
    return `both need the ${pipe} pipe`;
  }
  const clash = !machine.pairedConstants && readsConstant(first) && readsConstant(second);
  return clash ? 'both read a constant' : undefined;
}

/** Whether ptxas makes such pairs. The second must also not depend on the first. */
export function canDualIssue(machine: Machine, first: Operation, second: Operation): boolean {
  return !classOf(machine, first).followsOnly && !dualIssueObstacle(machine, first, second);
}
