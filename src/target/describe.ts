/** One operation on one chip. The passes, the checkers, timing and the simulator all start here. */
import { createMemo } from '../support/memo.js';
import { targetOf } from './arch.js';
import { SCOREBOARD_COUNT } from './control.js';
import { classOf, UNKNOWN_CLASS, type Machine, type OpcodeClass } from './machine.js';
import { isZeroRegister, type Operation } from './operation.js';
import { hasRole, traitsOf, type Traits } from './traits.js';

/** No control code names it. Kepler counts texture fetches, and Hopper groups of warpgroup products. */
export const IMPLICIT_COUNTER = SCOREBOARD_COUNT;

/** A wait mask waits for a counter to reach zero. This waits only until a few are left. */
export interface CountedWait {
  readonly counter: number | undefined;
  /** How many may still be unfinished. */
  readonly allowed: number;
  /** Scoreboards that it waits for in full, as in `DEPBAR {2,1}`. */
  readonly mask: number;
}

export interface OperationFacts {
  readonly machine: Machine;
  readonly operation: Operation;
  /** What it does. */
  readonly traits: Traits;
  /** How fast it is. */
  readonly class: OpcodeClass;
  /** The machine description says how it is timed. */
  readonly isTimingKnown: boolean;
  /** Guarded by `!PT`. ptxas pads with such instructions, to drain a queue. */
  readonly neverRuns: boolean;
  /** It stays where it is, and nothing moves across it. */
  readonly immovable: boolean;
  /** No memory access and nothing convergent moves across it. */
  readonly fence: boolean;
  readonly countedWait: CountedWait | undefined;
  /** It signals the implicit counter, as `gsb0` makes the last product of a group do. */
  readonly countsImplicitly: boolean;
}

export function countedWaitOf(operation: Operation): CountedWait | undefined {
  const { waits } = traitsOf(operation);
  if (waits === undefined) return undefined;
  const { operands } = operation;
  const named = operands.find((each) => each.kind === 'register')?.index;
  const list = operands.find((each) => each.kind === 'name' && each.name.startsWith('{'));
  const digits = list?.kind === 'name' ? (list.name.match(/\d/g) ?? []) : [];
  return {
    counter: waits === 'scoreboard' ? named : IMPLICIT_COUNTER,
    allowed: operands.find((each) => each.kind === 'integer')?.value ?? 0,
    mask: digits.reduce((mask: number, digit) => mask | (1 << Number(digit)), 0),
  };
}

/** `WARPGROUP.DEPBAR.LE gsb0, 0x0`: no warpgroup product is still running after it. */
export function awaitsAllProducts(operation: Operation): boolean {
  const waits = traitsOf(operation).waits === 'warpgroup' && operation.guard === undefined;
  return waits && countedWaitOf(operation)?.allowed === 0;
}

/** How many registers each thread holds after a `USETMAXREG`. */
export function registersAskedBy(operation: Operation): number | undefined {
  const count = hasRole(operation, 'registerLimit') ? operation.operands.at(-1) : undefined;
  return count?.kind === 'integer' ? count.value : undefined;
}

function derive(machine: Machine, operation: Operation): OperationFacts {
  const { guard, operands } = operation;
  const traits = traitsOf(operation, targetOf(machine.arch).family);
  const own = classOf(machine, operation);
  const neverRuns = guard !== undefined && isZeroRegister(guard) && guard.invert === true;
  const immovable = own.pinned ?? (traits.unit !== undefined && traits.unit !== 'copy');
  return {
    machine,
    operation,
    traits,
    class: own,
    isTimingKnown: own.name !== UNKNOWN_CLASS,
    neverRuns,
    immovable,
    fence: immovable || (own.fence ?? neverRuns),
    countedWait: countedWaitOf(operation),
    countsImplicitly:
      own.completion === 'texdepbar' ||
      operands.some((each) => each.kind === 'name' && each.name === 'gsb0'),
  };
}

const known = createMemo<OperationFacts>();

export function describe(machine: Machine, operation: Operation): OperationFacts {
  let facts = known.get(operation);
  if (facts?.machine !== machine) known.set(operation, (facts = derive(machine, operation)));
  return facts;
}
