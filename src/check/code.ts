/** A kernel laid out for checking: for each instruction, what it touches and how it is timed. */
import { controlFlowOf, type ControlFlow } from '../ir/control-flow.js';
import type { Kernel } from '../ir/kernel.js';
import { stallControl, type Control } from '../isa/control.js';
import { isZeroRegister, type Operation } from '../isa/operation.js';
import { longestDistance, longestHold } from '../machine/distances.js';
import { guaranteedStall } from '../machine/issue.js';
import { classOf, type Machine, type OpcodeClass } from '../machine/machine.js';
import { countedWaitOf, countsImplicitly, type CountedWait } from './counters.js';
import { isGuardUse, usesOf, type Use } from './uses.js';

/** A guard as a number: twice its predicate's unit, plus 1 if negated. So `guard ^ 1` is its opposite. */
export type Guard = number;
export const ALWAYS: Guard = -2;
export const NEVER: Guard = -1;

/** A use that other uses of its register may have to keep up to `horizon` cycles away from. */
export interface TimedUse {
  readonly use: Use;
  readonly isWrite: boolean;
  readonly horizon: number;
}

/** What follows from the operation alone. Equal instructions share one. */
export interface Facts {
  readonly operation: Operation;
  readonly class: OpcodeClass;
  readonly guard: Guard;
  readonly reads: readonly Use[];
  readonly writes: readonly Use[];
  readonly readSketch: number;
  readonly writeSketch: number;
  readonly timedUses: readonly TimedUse[];
  /** Signals the counter that no control code names. */
  readonly countsImplicitly: boolean;
  readonly countedWait: CountedWait | undefined;
}

export interface Code {
  readonly kernel: Kernel;
  readonly machine: Machine;
  readonly flow: ControlFlow;
  readonly facts: readonly Facts[];
  readonly controls: readonly Control[];
  /** The cycles that surely pass after each instruction. */
  readonly stalls: Uint8Array;
}

function guardOf({ guard }: Operation, reads: readonly Use[]): Guard {
  if (guard === undefined) return ALWAYS;
  if (isZeroRegister(guard)) return guard.invert ? NEVER : ALWAYS;
  return 2 * (reads.find(isGuardUse) as Use).first + (guard.invert ? 1 : 0);
}

function combineSketches(uses: readonly Use[]): number {
  return uses.reduce((sketch, use) => sketch | use.sketch, 0);
}

function timeUses(machine: Machine, operation: Operation, reads: Use[], writes: Use[]): TimedUse[] {
  const timed: TimedUse[] = [];
  for (const use of writes) {
    timed.push({
      use,
      isWrite: true,
      horizon: longestDistance(machine, operation, use.access.file),
    });
  }
  for (const use of reads) {
    const horizon = longestHold(machine, operation, use.access.file);
    if (horizon > 0) timed.push({ use, isWrite: false, horizon });
  }
  return timed;
}

/** `@!P2 R2P PR, RZ` clears P2 only where it is clear already. */
function keepsOwnGuard({ opcode, guard, operands }: Operation): boolean {
  if (opcode !== 'R2P' || !guard?.invert) return false;
  return operands[1].kind === 'register' && isZeroRegister(operands[1]);
}

function deriveFacts(machine: Machine, operation: Operation): Facts {
  const { reads, writes: listed } = usesOf(machine.arch, operation);
  const guard = guardOf(operation, reads);
  const writes = keepsOwnGuard(operation)
    ? listed.filter((use) => use.first !== guard >> 1)
    : listed;
  return {
    operation,
    class: classOf(machine, operation),
    guard,
    reads,
    writes,
    readSketch: combineSketches(reads),
    writeSketch: combineSketches(writes),
    timedUses: timeUses(machine, operation, reads, writes),
    countsImplicitly: countsImplicitly(classOf(machine, operation), operation),
    countedWait: countedWaitOf(operation),
  };
}

/** A weak map of this size would cost the garbage collector more than it saves. */
const MOST_CACHED = 1 << 17;
const caches = new WeakMap<Machine, Map<Operation, Facts>>();
const NO_CONTROL = stallControl(1);

export function layOut(kernel: Kernel, machine: Machine): Code {
  const cache = caches.get(machine) ?? new Map<Operation, Facts>();
  caches.set(machine, cache);
  if (cache.size > MOST_CACHED) cache.clear();
  const facts = kernel.instructions.map(({ operation }) => {
    let known = cache.get(operation);
    if (known === undefined) cache.set(operation, (known = deriveFacts(machine, operation)));
    return known;
  });
  const controls = kernel.instructions.map(({ control }) => control ?? NO_CONTROL);
  const stalls = new Uint8Array(controls.length);
  controls.forEach((control, index) => (stalls[index] = guaranteedStall(machine, control)));
  return { kernel, machine, flow: controlFlowOf(kernel), facts, controls, stalls };
}

/** Visits each instruction that some path reaches and that is not switched off for good. */
export function forEachLive({ flow, facts }: Code, visit: (index: number) => void): void {
  for (const block of flow.order) {
    const { start, end } = flow.blocks[block];
    for (let index = start; index < end; index++) if (facts[index].guard !== NEVER) visit(index);
  }
}
