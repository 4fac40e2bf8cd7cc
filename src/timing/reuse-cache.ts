/**
 * One scheduler's operand reuse cache: a few entries for each operand slot, shared by its warps.
 *
 * Every operand passes through an entry on its way to the pipe, and the `.reuse` flag only says
 * that the entry stays valid afterwards. So a read without the flag can evict too, and so can
 * another warp. An entry is busy in the cycle after its use, which is why back-to-back misses take
 * turns, and why three warps in rotation lose every hit from two entries.
 */
import { SLOT_COUNT } from '../ir/operand-cache.js';
import type { Machine } from '../target/machine.js';
import type { SourceRead } from './code.js';

const EMPTY = -1;
const LONG_AGO = -2;
const MEASURED_DEPTH = 2;

export class ReuseCache {
  private readonly depth: number;
  private readonly owners: Int32Array;
  private readonly registers: Int32Array;
  private readonly usedAt: Float64Array;
  /** What the replacement policy sorts by: the last use, or for FIFO the filling. */
  private readonly ages: Float64Array;

  constructor({ reuseDepth, reusePolicy }: Machine) {
    this.depth = reuseDepth;
    this.owners = new Int32Array(SLOT_COUNT * reuseDepth).fill(EMPTY);
    this.registers = new Int32Array(SLOT_COUNT * reuseDepth);
    this.usedAt = new Float64Array(SLOT_COUNT * reuseDepth).fill(LONG_AGO);
    this.ages = reusePolicy === 'lru' ? this.usedAt : this.usedAt.slice();
  }

  /** Passes an operand through the cache, and says whether it was there. */
  read(warp: number, { slot, register, keep }: SourceRead, tick: number): boolean {
    if (this.depth === 0) return false;
    const first = slot * this.depth;
    const end = first + this.depth;
    let entry = first;
    while (entry < end && !(this.owners[entry] === warp && this.registers[entry] === register)) {
      entry++;
    }
    const hit = entry < end;
    if (!hit) {
      entry = this.victim(first, end, warp, tick);
      this.registers[entry] = register;
      this.ages[entry] = tick;
    }
    this.owners[entry] = keep ? warp : EMPTY;
    this.usedAt[entry] = tick;
    return hit;
  }

  forget(warp: number): void {
    for (let entry = 0; entry < this.owners.length; entry++) {
      if (this.owners[entry] === warp) this.owners[entry] = EMPTY;
    }
  }

  /** An idle entry that is empty, or else the policy's choice. */
  private victim(first: number, end: number, warp: number, tick: number): number {
    const { owners, usedAt, ages } = this;
    let oldest = first;
    let newest = first;
    for (let entry = first; entry < end; entry++) {
      if (owners[entry] === EMPTY && usedAt[entry] < tick - 1) return entry;
      if (ages[entry] < ages[oldest]) oldest = entry;
      if (usedAt[entry] > usedAt[newest]) newest = entry;
    }
    // Measured on Maxwell's pair of entries: after a pause, another warp takes the one last used.
    const followsPause = usedAt[newest] < tick - 1 && owners[newest] !== warp;
    return this.depth === MEASURED_DEPTH && followsPause ? newest : oldest;
  }
}
