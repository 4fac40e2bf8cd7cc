import type { Diagnostic } from '../support/errors.js';

export type FindingKind =
  | 'short-stall'
  | 'missing-wait'
  | 'source-overwritten'
  | 'early-wait'
  | 'stale-reuse'
  | 'dual-issue'
  | 'illegal-control'
  | 'misaligned-register'
  | 'register-count'
  | 'uninitialised'
  | 'divergent-write'
  | 'unreduced-operand'
  | 'unchecked';

/** An error goes wrong on some path through the code. A warning could not be proved either way. */
export interface Finding extends Diagnostic {
  readonly kernel: string;
  readonly kind: FindingKind;
  /** The instruction at which it goes wrong: its index, and its byte offset in the kernel. */
  readonly instruction: number;
  readonly address: number;
  /** The byte offset of the earlier instruction that it collides with, if there is one. */
  readonly producer?: number;
  readonly notes: readonly string[];
}
