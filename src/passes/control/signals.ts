/**
 * Chooses which instructions signal a barrier, and which barrier.
 *
 * Correctness needs only that whatever may be touched again is covered by some signal: barriers
 * count, so sharing one is safe, and the waits are worked out afterwards from what was chosen.
 * The rest is about speed. Sharing makes one wait outlast the other's work too, so each signal
 * takes the barrier on which it delays, and is delayed, least. Time is counted in instructions.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { isGuarded } from '../../ir/transfers.js';
import type { Control } from '../../isa/control.js';
import type { Operation } from '../../isa/operation.js';
import { classOf, type Machine } from '../../machine/machine.js';
import { controlOf, isWritten, withControl, type Draft } from '../draft.js';
import { sooner, type Use } from '../next-use.js';
import { NeedFinder } from './needs.js';
import { signalMask } from './scoreboard.js';

/** A memory instruction has taken its sources about this many cycles after issue. */
export const LATE_READ_CYCLES = 20;
/** On a busy chip, latencies are about this much longer than on an idle one. */
const LOAD_FACTOR = 1.5;
/** Even a wait that looks late enough loses this share of the latency, since latencies vary. */
const SHARING_RISK = 1 / 16;
/** What it is taken to cost to share a barrier with written codes, whose plans we do not know. */
const WRITTEN_BARRIER_COST = 64;
/** How many of a barrier's latest signals a new one is weighed against. */
const RECENT_SIGNALS = 16;
/** ptxas counts groups of LDGSTS on this barrier, and `DEPBAR.LE` names it. */
const COPY_GROUP_BARRIER = 0;

interface Signal {
  readonly field: 'writeBarrier' | 'readBarrier';
  readonly start: number;
  readonly latency: number;
  readonly queue?: string;
  /** The first instruction that must wait for it. */
  need: Use;
}

function doneAt({ start, latency }: Signal): number {
  return start + latency;
}

/** One signal for each result and each late read that something may touch again. */
function wantedSignals(draft: Draft, machine: Machine): Signal[] {
  const needs = new NeedFinder(draft, machine);
  return draft.instructions.flatMap((instruction, start): Signal[] => {
    const { completion, queue, readQueue, latency: idle } = classOf(machine, instruction.operation);
    if (completion !== 'barrier' || isWritten(instruction)) return [];
    const latency = idle * LOAD_FACTOR;
    const result: Signal = {
      field: 'writeBarrier',
      start,
      latency,
      queue,
      need: needs.ofResult(start),
    };
    const source: Signal = {
      field: 'readBarrier',
      start,
      latency: Math.min(latency, LATE_READ_CYCLES),
      queue: readQueue,
      need: needs.ofSources(start),
    };
    // The write barrier covers the sources too, and serves unless they are wanted sooner.
    const wanted = source.need.position < result.need.position ? [source, result] : [result];
    return wanted.filter(({ need }) => need.position < Infinity);
  });
}

function guardOf(operation: Operation): string {
  return isGuarded(operation) ? JSON.stringify(operation.guard) : '';
}

/** Drops each signal that the next one in its queue can stand for at no cost. */
function signalOncePerGroup(draft: Draft, signals: readonly Signal[]): Signal[] {
  const { blockOf } = controlFlowOf(draft);
  const leaders = new Map<string, Signal>();
  const standsFor = (leader: Signal, member: Signal): boolean => {
    const [first, last] = [member, leader].map(({ start }) => draft.instructions[start].operation);
    const need = member.need.position;
    return (
      blockOf[leader.start] === blockOf[member.start] &&
      (!isGuarded(last) || guardOf(last) === guardOf(first)) &&
      leader.start < need &&
      need >= Math.min(doneAt(leader), leader.need.position)
    );
  };
  const kept = signals.toReversed().filter((signal) => {
    if (signal.queue === undefined) return true;
    const key = `${signal.field} ${signal.queue}`;
    const leader = leaders.get(key);
    if (leader && standsFor(leader, signal)) {
      leader.need = sooner(leader.need, signal.need);
      return false;
    }
    leaders.set(key, signal);
    return true;
  });
  return kept.reverse();
}

/** The cycles lost if two signals share a barrier. */
function sharingCost(a: Signal, b: Signal): number {
  if (a.start >= b.need.position || b.start >= a.need.position) return 0;
  if (a.need.position === b.need.position) return 0;
  const [first, second] = a.need.position < b.need.position ? [a, b] : [b, a];
  const delay = doneAt(second) - Math.max(first.need.position, doneAt(first));
  return Math.max(0, delay) + second.latency * SHARING_RISK;
}

function costOnBarrier(signal: Signal, sharers: readonly Signal[]): number {
  const { start, need } = signal;
  let cost = 0;
  for (const other of sharers.slice(-RECENT_SIGNALS)) cost += sharingCost(signal, other);
  if (need.period === 0) return cost;
  // It crosses a back edge, so it also meets the signals at the top of its loop.
  const position = need.position - need.period;
  const previousPass = { ...signal, start: start - need.period, need: { position, period: 0 } };
  for (let at = sharers.length - 1; at >= 0 && sharers[at].start > previousPass.start; at--) {
    cost += sharingCost(previousPass, sharers[at]);
  }
  return cost;
}

/** What each barrier costs before any signal is placed. One that DEPBAR counts is not to share. */
function standingCosts(draft: Draft, machine: Machine): number[] {
  let written = 0;
  let counted = 0;
  let copiesInGroups = false;
  for (const instruction of draft.instructions) {
    const { opcode, operands } = instruction.operation;
    if (isWritten(instruction)) written |= signalMask(controlOf(instruction));
    copiesInGroups ||= opcode === 'LDGDEPBAR';
    const [first] = operands;
    if (opcode === 'DEPBAR' && first?.kind === 'register') counted |= 1 << first.index;
  }
  const reserved = (counted & written) | (copiesInGroups ? 1 << copyGroupBarrier(draft) : 0);
  return Array.from({ length: machine.barriers }, (_, barrier) => {
    if (reserved & (1 << barrier)) return Infinity;
    return written & (1 << barrier) ? WRITTEN_BARRIER_COST : 0;
  });
}

/** The barrier that the first DEPBAR after the first LDGDEPBAR counts. */
function copyGroupBarrier({ instructions }: Draft): number {
  const commit = instructions.findIndex(({ operation }) => operation.opcode === 'LDGDEPBAR');
  const wait = instructions.slice(commit).find(({ operation }) => operation.opcode === 'DEPBAR');
  const counter = wait?.operation.operands[0];
  return counter?.kind === 'register' ? counter.index : COPY_GROUP_BARRIER;
}

export function assignSignals(draft: Draft, machine: Machine): Draft {
  if (machine.barriers === 0 || draft.instructions.every(isWritten)) return draft;
  const standing = standingCosts(draft, machine);
  const sharers = standing.map((): Signal[] => []);
  const chosen = new Map<number, Partial<Control>>();
  for (const signal of signalOncePerGroup(draft, wantedSignals(draft, machine))) {
    // One instruction cannot signal one barrier twice.
    const taken = chosen.get(signal.start)?.readBarrier;
    const costs = standing.map((cost, barrier) =>
      barrier === taken ? Infinity : cost + costOnBarrier(signal, sharers[barrier]),
    );
    const barrier = costs.indexOf(Math.min(...costs));
    sharers[barrier].push(signal);
    chosen.set(signal.start, { ...chosen.get(signal.start), [signal.field]: barrier });
  }

  const copyGroups = { writeBarrier: copyGroupBarrier(draft) };
  const instructions = draft.instructions.map((instruction, index) => {
    if (isWritten(instruction)) return instruction;
    const closesGroup = instruction.operation.opcode === 'LDGDEPBAR';
    return withControl(instruction, closesGroup ? copyGroups : (chosen.get(index) ?? {}));
  });
  return { ...draft, instructions };
}
