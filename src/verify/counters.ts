/**
 * A scoreboard is a counter of unfinished instructions. A wait mask waits for zero; some instructions
 * wait only until a few are left. Two more counters have no place in the control code.
 */
import { SCOREBOARD_COUNT } from '../target/control.js';
import type { Operation } from '../target/operation.js';
import type { InstructionClass } from '../target/machine.js';

/** Kepler counts texture fetches, and Hopper groups of warpgroup matrix products. */
export const IMPLICIT_COUNTER = SCOREBOARD_COUNT;
export const COUNTER_COUNT = SCOREBOARD_COUNT + 1;

export interface CountedWait {
  readonly counter: number | undefined;
  /** How many may still be unfinished. */
  readonly allowed: number;
  /** Scoreboards that it waits for in full, as in `DEPBAR {2,1}`. */
  readonly mask: number;
}

function listedScoreboards({ operands }: Operation): number {
  const list = operands.find((each) => each.kind === 'name' && each.name.startsWith('{'));
  const digits = list?.kind === 'name' ? (list.name.match(/\d/g) ?? []) : [];
  return digits.reduce((mask: number, digit) => mask | (1 << Number(digit)), 0);
}

export function countedWaitOf(operation: Operation): CountedWait | undefined {
  const { opcode, modifiers, operands } = operation;
  const implicit = opcode === 'TEXDEPBAR' || (opcode === 'WARPGROUP' && modifiers[0] === 'DEPBAR');
  if (!implicit && opcode !== 'DEPBAR') return undefined;
  const allowed = operands.find((each) => each.kind === 'integer')?.value ?? 0;
  const named = operands.find((each) => each.kind === 'register')?.index;
  return {
    counter: implicit ? IMPLICIT_COUNTER : named,
    allowed,
    mask: listedScoreboards(operation),
  };
}

/** `gsb0` on the last product of a group makes the group count. */
export function countsImplicitly(own: InstructionClass, { operands }: Operation): boolean {
  if (own.completion === 'texdepbar') return true;
  return operands.some((operand) => operand.kind === 'name' && operand.name === 'gsb0');
}
