/** Which reads of an FFMA order the reuse cache can serve, and the flags that make it so. */
import type { Machine } from '../../../target/machine.js';
import { entriesPerSlot, IDLE_TICKS, MISS, OperandCache } from '../../../target/operand-cache.js';
import type { Order, TileSize } from './tile.js';

/** For each FFMA, about its read in one operand slot. */
export interface SlotPlan {
  readonly hits: readonly boolean[];
  readonly flags: readonly boolean[];
}

export interface TileReuse {
  readonly a: SlotPlan;
  readonly b: SlotPlan;
  readonly hits: number;
}

/** Every read is tried with a flag, and keeps it if the next read of its value hits. */
function planSlot(machine: Machine, values: readonly number[]): SlotPlan {
  const cache = new OperandCache(machine, 'counted');
  const keptAt = values.map((value, at) => cache.read(0, value, 1, true, at * IDLE_TICKS));
  const useful = new Set(keptAt);
  return {
    hits: keptAt.map((tick) => tick !== MISS),
    flags: values.map((_, at) => useful.has(at * IDLE_TICKS)),
  };
}

export function planReuse(machine: Machine, order: Order): TileReuse {
  const [rows, columns] = [order.map(({ row }) => row), order.map(({ column }) => column)];
  const [a, b] = [planSlot(machine, rows), planSlot(machine, columns)];
  return { a, b, hits: [...a.hits, ...b.hits].filter(Boolean).length };
}

/**
 * No order has more hits. Every value misses once. And once both slots are full, a miss brings in
 * one value, which can only meet those that the other slot holds.
 */
export function mostHits(machine: Machine, { rows, columns }: TileSize): number {
  const entries = entriesPerSlot(machine);
  if (entries === 0) return 0;
  const [held, otherHeld] = [Math.min(entries, rows), Math.min(entries, columns)];
  const cellsLeft = rows * columns - held * otherHeld;
  const misses = held + otherHeld + Math.ceil(cellsLeft / Math.max(held, otherHeld));
  return 2 * rows * columns - Math.max(misses, rows + columns);
}
