/** Explains a collision with unfinished work: what went wrong, why, and what to write instead. */
import { plural } from '../support/text.js';
import { ALWAYS, type CheckedCode } from './code.js';
import type { Report, Reporter } from './reporter.js';
import { sharedRegister, type UnitUse } from './uses.js';
import { opcodeFor } from '../target/traits.js';
import { IMPLICIT_COUNTER } from '../target/describe.js';

/** An instruction that touches a register while earlier work on it may be unfinished. */
export interface Collision {
  readonly origin: number;
  readonly use: UnitUse;
  readonly isWrite: boolean;
  readonly later: number;
  readonly laterUse: UnitUse;
  readonly laterWrites: boolean;
  /** The later instruction has a guard that may be false on this path. */
  readonly laterMaySkip: boolean;
  /** The first signal that covers the work, and how many on its counter do. */
  readonly cover?: { readonly signaller: number; readonly counter: number; readonly count: number };
  /** An instruction that waited on that counter before the signal could be seen. */
  readonly hastyWaiter?: number;
  /** A branch on the way that tests something other than the guard of the work. */
  readonly unrelatedBranch?: number;
  /** A block barrier on the way, behind which shared memory has answered in practice. */
  readonly blockBarrier?: number;
  /** It is arithmetic that a wait has seen take its sources, and it has had time to finish. */
  readonly mayHaveFinished: boolean;
  /** It would be safe if the work finished in order with its like. */
  readonly countsOnOrder?: boolean;
}

const OR_COMPUTE = 'or leave the control code out to have it computed';

function headline(
  code: CheckedCode,
  name: string,
  { origin, isWrite, laterWrites }: Collision,
): string {
  const { operation, class: own } = code.facts[origin];
  if (!isWrite) return `${name} is overwritten before ${operation.opcode} has read it`;
  const work = own.loads === undefined ? operation.opcode : 'load';
  return `${name} is ${laterWrites ? 'overwritten' : 'read'} before its ${work} has finished`;
}

function adviseSignal(
  code: CheckedCode,
  reporter: Reporter,
  { origin, isWrite }: Collision,
): string[] {
  const field = isWrite ? 'write' : 'read';
  const needs = isWrite ? 'takes a varying time' : 'reads its registers some time after it issues';
  const { readScoreboard } = code.controls[origin];
  const signals = isWrite && readScoreboard !== null ? 'only a read barrier' : 'no barrier';
  return [
    `${reporter.instruction(origin)} ${needs}, and signals ${signals}`,
    `give it a ${field} barrier and wait on that here, or leave the control codes out to have them computed`,
  ];
}

function adviseCountedWait(
  code: CheckedCode,
  reporter: Reporter,
  origin: number,
  count: number,
): string[] {
  const isProduct = code.facts[origin].traits.matrix === 'warpgroup';
  const wait = isProduct ? 'WARPGROUP.DEPBAR.LE gsb0,' : opcodeFor('textureWait');
  return [
    `${reporter.instruction(origin)} finishes in order with its like, and nothing waits for it`,
    `put \`${wait} 0x${(count - 1).toString(16)}\` before this instruction`,
  ];
}

function advise(code: CheckedCode, reporter: Reporter, collision: Collision): string[] {
  const { origin, later, cover } = collision;
  if (cover === undefined) return adviseSignal(code, reporter, collision);
  const { signaller, counter, count } = cover;
  if (counter === IMPLICIT_COUNTER) return adviseCountedWait(code, reporter, origin, count);
  const mask = (code.controls[later].waitMask | (1 << counter)).toString(16).padStart(2, '0');
  const signals = `${reporter.instruction(signaller)} signals barrier ${counter + 1}`;
  const covered = signaller === origin ? '' : `${reporter.instruction(origin)} is done once `;
  return [
    `${covered}${signals}, and nothing waits on it`,
    `write ${mask} as the wait mask, ${OR_COMPUTE}`,
  ];
}

/** Whether the code that this path went round, between the branch and the collision, has a wait. */
function skipsWait(
  { controls, facts, flow }: CheckedCode,
  branch: number,
  collision: Collision,
): boolean {
  const { later, cover } = collision;
  if (cover === undefined) return false;
  const { transfer } = flow.blocks[flow.blockOf[branch]];
  const end = Math.max(later, transfer?.kind === 'jump' ? transfer.targets[0] : later);
  for (let index = branch + 1; index < end; index++) {
    if (controls[index].waitMask & (1 << cover.counter)) return true;
    if (facts[index].countedWait?.counter === cover.counter) return true;
  }
  return false;
}

/** Code often knows that two predicates agree, which the checker cannot see. */
function doubtAboutBranch(
  code: CheckedCode,
  reporter: Reporter,
  collision: Collision,
  branch: number,
): string | undefined {
  const { origin, later, laterWrites, laterMaySkip } = collision;
  const { guard, class: own } = code.facts[origin];
  const isGuardedLoad = guard !== ALWAYS && own.loads !== undefined && own.stores === undefined;
  const goesRoundWait = skipsWait(code, branch, collision);
  const condition = `this is harmless if ${reporter.instruction(branch)} leads here only when`;
  // A loop that prefetches switches its last loads off, and takes their registers on the way out.
  if (isGuardedLoad && (laterWrites || goesRoundWait)) {
    return `${condition} ${reporter.instruction(origin)} was switched off`;
  }
  // ptxas waits for an accumulator, and clears it later, under two copies of one condition.
  if (laterMaySkip && goesRoundWait) {
    return `${condition} ${reporter.instruction(later)} is switched off`;
  }
  return undefined;
}

/** Habits of NVIDIA's code that work in practice, but cannot be proved. */
function doubtAbout(
  code: CheckedCode,
  reporter: Reporter,
  collision: Collision,
): string | undefined {
  const { origin, unrelatedBranch, blockBarrier, mayHaveFinished } = collision;
  const work = reporter.instruction(origin);
  if (collision.countsOnOrder) {
    return `this is harmless only if ${work} finishes in order with its like, which NVIDIA's code never counts on`;
  }
  if (blockBarrier !== undefined) {
    return `this is harmless if ${work} always finishes within ${reporter.instruction(blockBarrier)}`;
  }
  if (mayHaveFinished) return `this is harmless if ${work} ends soon after it has started`;
  if (unrelatedBranch === undefined) return undefined;
  return doubtAboutBranch(code, reporter, collision, unrelatedBranch);
}

export function describeUnfinished(
  code: CheckedCode,
  reporter: Reporter,
  collision: Collision,
): Report {
  const { origin, use, isWrite, later, laterUse, cover, hastyWaiter } = collision;
  const register = { file: use.access.file, index: sharedRegister(use, laterUse) };
  const message = headline(code, reporter.register(register, later), collision);
  if (hastyWaiter === undefined || cover === undefined || collision.countsOnOrder) {
    const kind = isWrite ? 'missing-wait' : 'source-overwritten';
    const doubt = doubtAbout(code, reporter, collision);
    const notes = [...advise(code, reporter, collision), ...(doubt ? [doubt] : [])];
    const severity = doubt ? 'warning' : 'error';
    return { kind, severity, at: later, producer: origin, register, message, notes };
  }
  const signaller = reporter.instruction(cover.signaller);
  const setup = code.machine.scoreboardSetup;
  return {
    kind: 'early-wait',
    at: hastyWaiter,
    producer: cover.signaller,
    message: `barrier ${cover.counter + 1} is waited on too soon, so ${message}`,
    notes: [
      `${signaller} signals it, and a barrier takes ${plural(setup, 'cycle')} to become visible`,
      `raise the stall of ${signaller} to ${setup}, ${OR_COMPUTE}`,
    ],
  };
}
