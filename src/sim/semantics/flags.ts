/** The condition code of Kepler and Maxwell. */
import { FLAGS_ROW, lowestLane, SINK_ROW, type Row } from '../rows.js';
import type { Builder } from './builder.js';

export const ZERO = 1;
export const SIGN = 2;
export const CARRY = 4;
export const OVERFLOW = 8;
/** A sum of three terms can carry 2. */
export const SECOND_CARRY = 16;

export function carryOf(flags: number): number {
  return (flags & CARRY ? 1 : 0) + (flags & SECOND_CARRY ? 1 : 0);
}

export function flagsOfResult(result: number): number {
  return (result === 0 ? ZERO : 0) | (result < 0 ? SIGN : 0);
}

/** A destination, and whether it has `.CC`. */
export function flaggedTarget(b: Builder): { target: Row; setsFlags: boolean } {
  const register = b.register();
  return { target: b.rowsOf(register, 1, SINK_ROW)[0], setsFlags: b.hasSuffix(register, 'CC') };
}

/** The destination of an instruction whose `.CC` tells only whether the result is zero or negative. */
export function integerTarget(b: Builder): Row {
  const { target, setsFlags } = flaggedTarget(b);
  if (!setsFlags) return target;
  b.finally(({ rows }, lanes) => {
    for (let rest = lanes; rest !== 0; rest &= rest - 1) {
      const lane = lowestLane(rest);
      rows[FLAGS_ROW + lane] = flagsOfResult(rows[target + lane]);
    }
  });
  return target;
}

type Condition = (zero: boolean, sign: boolean, carry: boolean, overflow: boolean) => boolean;

/** Zero and sign together mean that a float comparison was unordered. */
const CONDITIONS: Record<string, Condition> = {
  F: () => false,
  T: () => true,
  LT: (z, s, _, o) => (s && !z) !== o,
  EQ: (z, s) => z && !s,
  LE: (z, s, _, o) => s !== (z || o),
  GT: (z, s, _, o) => s === o && !z,
  NE: (z) => !z,
  GE: (_, s, __, o) => s === o,
  NUM: (z, s) => !(z && s),
  NAN: (z, s) => z && s,
  LTU: (_, s, __, o) => s !== o,
  EQU: (z) => z,
  LEU: (z, s, _, o) => s !== o || z,
  GTU: (z, s, _, o) => s === (z || o),
  NEU: (z, s) => s || !z,
  GEU: (z, s, _, o) => (!s || z) !== o,
  LO: (_, __, c) => !c,
  LS: (z, _, c) => z || !c,
  HI: (z, _, c) => c && !z,
  HS: (_, __, c) => c,
  SFF: (_, s) => !s,
  SFT: (_, s) => s,
  OFF: (_, __, ___, o) => !o,
  OFT: (_, __, ___, o) => o,
};

/** A predicate row for a test such as `NEU`. Without a name, the test is among the modifiers. */
export function conditionRow(b: Builder, name?: string): Row {
  if (name !== undefined && !Object.hasOwn(CONDITIONS, name)) throw b.refusal();
  const holds = name === undefined ? b.requiredChoice(CONDITIONS) : CONDITIONS[name];
  return b.derive([FLAGS_ROW], (flags) => {
    const has = (flag: number): boolean => (flags & flag) !== 0;
    return Number(holds(has(ZERO), has(SIGN), has(CARRY), has(OVERFLOW)));
  });
}
