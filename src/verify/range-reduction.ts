/** A MUFU that is given a plain float where it takes the result of an RRO. */
import { findUnreduced } from '../ir/range-reduction.js';
import type { CheckedCode } from './code.js';
import type { Reporter } from './reporter.js';

/** A snippet is often only timed, so there a wrong value is no error. */
export function checkRangeReduction(
  { kernel }: CheckedCode,
  reporter: Reporter,
  fragment = false,
): void {
  for (const { at, producer, message, advice, isCertain } of findUnreduced(kernel)) {
    const origin = producer === at ? [] : [`it comes from ${reporter.instruction(producer)}`];
    reporter.add({
      kind: 'unreduced-operand',
      severity: isCertain && !fragment ? 'error' : 'warning',
      at,
      ...(producer !== at && { producer }),
      message,
      notes: [...origin, advice],
    });
  }
}
