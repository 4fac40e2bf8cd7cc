/** An operation's use of registers. */
import { type StateFile } from './registers.js';

export interface Access {
  /** `CC` is the condition code of Kepler, Maxwell and Pascal: the carry and its fellow flags. */
  readonly file: StateFile;
  readonly index: number;
  /** How many registers in a row. */
  readonly count: number;
  /** The operand's position, or `GUARD_OPERAND`, or `IMPLICIT_OPERAND`. */
  readonly operand: number;
  /** The operand's slot in the reuse cache, if it can take `.reuse`. */
  readonly slot?: number;
}

export interface Effects {
  readonly reads: readonly Access[];
  readonly writes: readonly Access[];
}

export const ACCESS_FILES: readonly Access['file'][] = ['R', 'UR', 'P', 'UP', 'B', 'SB', 'CC'];
export const GUARD_OPERAND = -1;
export const IMPLICIT_OPERAND = -2;
