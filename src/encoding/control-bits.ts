/** Control codes as the bits that the hardware reads, without the reuse flags. */
import { targetOf, type Arch } from '../target/arch.js';
import { SCOREBOARD_COUNT, stallControl, type Control } from '../target/control.js';
import { EncodingError } from './encoding-error.js';
import { memoised } from '../support/memo.js';

/** From the lowest: stall 4, yield 1 (clear to yield), write scoreboard 3, read scoreboard 3, wait 6. */
const YIELD_SHIFT = 4;
const WRITE_SHIFT = 5;
const READ_SHIFT = 8;
const WAIT_SHIFT = 11;
export const CONTROL_BITS = 17;
const NO_SCOREBOARD = 7;
export const LONGEST_STALL = 15;

/** Kepler's byte is 0x04 to dual-issue, or 0x20 plus one less than the stall. */
const KEPLER_DUAL_ISSUE = 0x04;
const KEPLER_STALL = 0x20;
const KEPLER_LONGEST_STALL = 32;

function requireRange(what: string, value: number, most: number): number {
  if (Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new EncodingError(`${what} must be from 0 to ${most}, not ${value}`);
}

function packKepler(control: Control): number {
  const { stall, keplerByte, writeScoreboard, readScoreboard, waitMask } = control;
  if (writeScoreboard !== null || readScoreboard !== null || waitMask !== 0) {
    throw new EncodingError('Kepler control codes have no barriers');
  }
  if (keplerByte !== undefined) return requireRange('a control byte', keplerByte, 0xff);
  requireRange('a stall', stall, KEPLER_LONGEST_STALL);
  return stall === 0 ? KEPLER_DUAL_ISSUE : KEPLER_STALL + stall - 1;
}

function unpackKepler(byte: number): Control {
  if (byte === KEPLER_DUAL_ISSUE) return stallControl(0);
  const stall = byte - KEPLER_STALL + 1;
  if (stall >= 1 && stall <= KEPLER_LONGEST_STALL) return stallControl(stall);
  // Other bytes leave the wait to the hardware, which then holds the warp for as long as it can.
  return { ...stallControl(KEPLER_LONGEST_STALL), keplerByte: byte };
}

export function packControl(arch: Arch, control: Control): number {
  if (targetOf(arch).features.controlByte) return packKepler(control);
  return (
    requireRange('a stall', control.stall, LONGEST_STALL) |
    ((control.yield ? 0 : 1) << YIELD_SHIFT) |
    (requireRange('a barrier', control.writeScoreboard ?? NO_SCOREBOARD, NO_SCOREBOARD) <<
      WRITE_SHIFT) |
    (requireRange('a barrier', control.readScoreboard ?? NO_SCOREBOARD, NO_SCOREBOARD) <<
      READ_SHIFT) |
    (requireRange('a wait mask', control.waitMask, 2 ** SCOREBOARD_COUNT - 1) << WAIT_SHIFT)
  );
}

function scoreboard(bits: number): number | null {
  return (bits & NO_SCOREBOARD) === NO_SCOREBOARD ? null : bits & NO_SCOREBOARD;
}

/** Not for Kepler. */
export function yieldsIn(bits: number): boolean {
  return ((bits >>> YIELD_SHIFT) & 1) === 0;
}

const unpackedBytes = memoised(unpackKepler);
const unpackedFields = memoised((bits: number): Control => ({
  stall: bits & LONGEST_STALL,
  yield: yieldsIn(bits),
  writeScoreboard: scoreboard(bits >>> WRITE_SHIFT),
  readScoreboard: scoreboard(bits >>> READ_SHIFT),
  waitMask: (bits >>> WAIT_SHIFT) & (2 ** SCOREBOARD_COUNT - 1),
}));

/** Equal bits give the same object. */
export function unpackControl(arch: Arch, bits: number): Control {
  return targetOf(arch).features.controlByte ? unpackedBytes(bits) : unpackedFields(bits);
}
