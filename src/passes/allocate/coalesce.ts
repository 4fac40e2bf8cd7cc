import { footprintOf } from '../../ir/dependences.js';
import type { Kernel } from '../../ir/kernel.js';
import { registerId } from '../../ir/register-set.js';
import { productOf } from '../schedule/products.js';
import type { Interference } from './interference.js';
import type { Variable } from './variables.js';

/** Longer chains are left in pieces, which keeps the work linear. */
const LONGEST_CHAIN = 128;

/**
 * Joins the sum that a multiply-add reads with the one it writes, where their lives allow. A
 * compiler's accumulator is a chain of short values; as one variable it keeps one register and
 * one bank, which leaves the colouring 64 things to place instead of 512.
 */
export function coalesceSums(
  kernel: Kernel,
  variables: readonly Variable[],
  { neighbours }: Interference,
): Variable[] {
  const startingAt = new Map<number, Variable>();
  for (const variable of variables) startingAt.set(variable.lanes[0][0], variable);
  const result = new Set(variables);
  const clash = (small: Variable, large: Variable): boolean => {
    const taken = large.lanes.flat();
    return small.lanes.flat().some((id) => taken.some((other) => neighbours[id]?.has(other)));
  };

  for (const { operation } of kernel.instructions) {
    const addend = productOf(kernel.arch, operation)?.addend;
    if (addend === undefined) continue;
    const read = startingAt.get(registerId('R', addend.index));
    const written = startingAt.get(footprintOf(kernel.arch, operation).writes[0]);
    if (!read || !written || read === written || read.pool || written.pool) continue;
    if ([read, written].some(({ lanes }) => lanes.length !== addend.count)) continue;
    const [small, large] = [read, written].sort((a, b) => a.lanes[0].length - b.lanes[0].length);
    if (large.lanes[0].length >= LONGEST_CHAIN || clash(small, large)) continue;
    const joined = {
      ...read,
      lanes: read.lanes.map((ids, lane) => [...ids, ...written.lanes[lane]]),
    };
    for (const id of joined.lanes[0]) startingAt.set(id, joined);
    result.delete(read);
    result.delete(written);
    result.add(joined);
  }
  return [...result];
}
