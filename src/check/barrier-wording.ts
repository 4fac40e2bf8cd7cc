/** Explains a collision with unfinished work: what went wrong, why, and what to write instead. */
import { plural } from '../support/text.js';
import type { Collision } from './barriers.js';
import { ALWAYS, type Code } from './code.js';
import { IMPLICIT_COUNTER } from './counters.js';
import type { Report, Reporter } from './reporter.js';
import { sharedRegister } from './uses.js';

const OR_COMPUTE = 'or leave the control code out to have it computed';

function headline(code: Code, name: string, { origin, isWrite, laterWrites }: Collision): string {
  const { operation, class: own } = code.facts[origin];
  if (!isWrite) return `${name} is overwritten before ${operation.opcode} has read it`;
  const work = own.loads === undefined ? operation.opcode : 'load';
  return `${name} is ${laterWrites ? 'overwritten' : 'read'} before its ${work} has finished`;
}

function adviseSignal(code: Code, reporter: Reporter, { origin, isWrite }: Collision): string[] {
  const field = isWrite ? 'write' : 'read';
  const needs = isWrite ? 'takes a varying time' : 'reads its registers some time after it issues';
  const { readBarrier } = code.controls[origin];
  const signals = isWrite && readBarrier !== null ? 'only a read barrier' : 'no barrier';
  return [
    `${reporter.instruction(origin)} ${needs}, and signals ${signals}`,
    `give it a ${field} barrier and wait on that here, or leave the control codes out to have them computed`,
  ];
}

function adviseCountedWait(
  code: Code,
  reporter: Reporter,
  origin: number,
  count: number,
): string[] {
  const kepler = code.machine.barriers === 0;
  const wait = kepler ? 'TEXDEPBAR' : 'WARPGROUP.DEPBAR.LE gsb0,';
  return [
    `${reporter.instruction(origin)} finishes in order with its like, and nothing waits for it`,
    `put \`${wait} 0x${(count - 1).toString(16)}\` before this instruction`,
  ];
}

function advise(code: Code, reporter: Reporter, collision: Collision): string[] {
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

/** Whether the code between the branch and the collision has a wait, which this path went round. */
function skipsWait({ controls }: Code, branch: number, { later, cover }: Collision): boolean {
  if (cover === undefined) return false;
  return controls.slice(branch + 1, later).some(({ waitMask }) => waitMask & (1 << cover.counter));
}

/**
 * Three habits of hand-tuned code work in practice but cannot be proved. One counts on a block barrier
 * to outlast a shared-memory load. One waits for a conversion to start, and takes that for its end.
 * The last knows that a load's guard is false wherever some branch leads, such as out of a loop that
 * prefetches, and so takes its registers or skips its wait there.
 */
function doubtAbout(code: Code, reporter: Reporter, collision: Collision): string | undefined {
  const { origin, laterWrites, unrelatedBranch, blockBarrier } = collision;
  const work = reporter.instruction(origin);
  if (blockBarrier !== undefined) {
    return `this is harmless if ${work} always finishes within ${reporter.instruction(blockBarrier)}`;
  }
  const { guard, class: own } = code.facts[origin];
  if (collision.mayHaveFinished)
    return `this is harmless if ${work} ends soon after it has started`;
  const isGuardedLoad = guard !== ALWAYS && own.loads !== undefined && own.stores === undefined;
  if (!isGuardedLoad || unrelatedBranch === undefined) return undefined;
  if (!laterWrites && !skipsWait(code, unrelatedBranch, collision)) return undefined;
  const branch = reporter.instruction(unrelatedBranch);
  return `this is harmless if ${branch} leads here only when ${work} was switched off`;
}

export function describeUnfinished(code: Code, reporter: Reporter, collision: Collision): Report {
  const { origin, use, isWrite, later, laterUse, cover, hastyWaiter } = collision;
  const register = { file: use.access.file, index: sharedRegister(use, laterUse) };
  const message = headline(code, reporter.register(register, later), collision);
  if (hastyWaiter === undefined || cover === undefined) {
    const kind = isWrite ? 'missing-wait' : 'source-overwritten';
    const doubt = doubtAbout(code, reporter, collision);
    const notes = [...advise(code, reporter, collision), ...(doubt ? [doubt] : [])];
    const severity = doubt ? 'warning' : 'error';
    return { kind, severity, at: later, producer: origin, register, message, notes };
  }
  const signaller = reporter.instruction(cover.signaller);
  const setup = code.machine.barrierSetup;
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
