/** One numbering for the registers of all files, with room for those of any chip. */
import type { RegisterFile } from './operation.js';

/** A file of registers, or the condition code. */
export type StateFile = RegisterFile | 'CC';

/** The gap after a chip's last register takes a vector that runs past the end of its file. */
export const FIRST_OF_FILE: Readonly<Record<StateFile, number>> = {
  R: 0,
  UR: 288,
  P: 416,
  UP: 424,
  B: 432,
  SB: 496,
  CC: 504,
};

/** Every register's number is below this, which is a whole number of 32-bit words. */
export const REGISTER_NUMBERS = 512;

/** The most registers that a record may give each file. */
export const MOST_REGISTERS = { R: 255, UR: 120, P: 7, UP: 7, B: 64, SB: 8 } as const;

/** That of `Rn` is `n`. Truncating makes the engine hold it as an integer, which is faster. */
export function registerNumber(file: StateFile, index: number): number {
  return (FIRST_OF_FILE[file] + index) | 0;
}
