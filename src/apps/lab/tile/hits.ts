/** Which reads of an FFMA order the reuse cache can serve, and the flags that make it so. */
import type { Machine } from '../../../target/machine.js';
import type { Order, Tile } from './tile.js';

export type Cache = Pick<Machine, 'reuseDepth' | 'reusePolicy'>;

/** For each FFMA, about its read in one operand slot. */
export interface SlotPlan {
  readonly hits: readonly boolean[];
  readonly flags: readonly boolean[];
}

export interface ReusePlan {
  readonly a: SlotPlan;
  readonly b: SlotPlan;
  readonly hits: number;
}

/** One slot's entries after a read, the next to be evicted first. */
export function afterRead(cache: Cache, entries: readonly number[], value: number): number[] {
  if (cache.reusePolicy === 'fifo' && entries.includes(value)) return [...entries];
  const kept = [...entries.filter((entry) => entry !== value), value];
  return kept.length > cache.reuseDepth ? kept.slice(1) : kept;
}

/** Every read takes an entry, flagged or not. A read is flagged when the next of its value hits. */
function planSlot(cache: Cache, values: readonly number[]): SlotPlan {
  const flags = values.map(() => false);
  const lastRead = new Map<number, number>();
  let entries: number[] = [];
  const hits = values.map((value, position) => {
    const hit = entries.includes(value);
    if (hit) flags[lastRead.get(value) as number] = true;
    lastRead.set(value, position);
    entries = afterRead(cache, entries, value);
    return hit;
  });
  return { hits, flags };
}

export function planReuse(cache: Cache, order: Order): ReusePlan {
  const a = planSlot(
    cache,
    order.map(({ row }) => row),
  );
  const b = planSlot(
    cache,
    order.map(({ column }) => column),
  );
  return { a, b, hits: [...a.hits, ...b.hits].filter(Boolean).length };
}

/**
 * No order has more hits. Every value misses once. And once both slots are full, a miss brings in
 * one value, which can only meet those that the other slot holds.
 */
export function mostHits({ reuseDepth }: Cache, { rows, columns }: Tile): number {
  if (reuseDepth === 0) return 0;
  const [held, otherHeld] = [Math.min(reuseDepth, rows), Math.min(reuseDepth, columns)];
  const cellsLeft = rows * columns - held * otherHeld;
  const misses = held + otherHeld + Math.ceil(cellsLeft / Math.max(held, otherHeld));
  return 2 * rows * columns - Math.max(misses, rows + columns);
}
