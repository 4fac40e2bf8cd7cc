/** RRO's format is private, so here its result stays a float, and a MUFU that lacks one faults. */
import { findUnreduced, type Unreduced } from '../../ir/range-reduction.js';
import { Fault } from '../fault.js';
import type { Program } from '../program.js';
import type { Builder } from './builder.js';

const known = new WeakMap<Program, Unreduced[]>();

export function requireReduced({ context: { program, options }, index }: Builder): void {
  // A run that is observed is being timed, and a wrong value takes no longer.
  if (options.hazards === false || options.observer) return;
  const all = known.get(program) ?? findUnreduced({ ...program, verbatim: true });
  known.set(program, all);
  const own = all.find(({ at, isCertain }) => at === index && isCertain);
  if (own) throw new Fault('unreduced-operand', own.message, { notes: [own.advice] });
}
