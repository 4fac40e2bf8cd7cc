/**
 * One warp's operand reuse cache, followed only to find reads that it would serve with an old value.
 *
 * Each slot remembers its last few reads, flagged or not. A read hits if the latest remembered read
 * of its register was flagged, and the hit is stale if the register has been written since.
 */
import type { Site, SlotRead, Use } from './site.js';

const SLOTS = 4;
const EMPTY = -1;

export interface StaleHit {
  readonly use: Use;
  readonly keeper: Site;
}

export class ReuseCache {
  /** For each slot, `depth` places with the latest read first. Unflagged reads leave them empty. */
  private readonly registers: Int32Array;
  /** The serial number of the instruction that put each there. */
  private readonly since: Float64Array;
  private readonly keepers: Site[] = [];

  constructor(
    private readonly depth: number,
    /** By register, the serial number of the last instruction to write it. */
    private readonly lastWrites: Float64Array,
  ) {
    this.registers = new Int32Array(SLOTS * depth).fill(EMPTY);
    this.since = new Float64Array(SLOTS * depth);
  }

  read(site: Site, { slot, uses, keep }: SlotRead, serial: number): StaleHit | undefined {
    const { registers, since, keepers } = this;
    const { register } = uses[0];
    const first = slot * this.depth;
    const last = first + this.depth - 1;
    let place = first;
    while (place < last && registers[place] !== register) place++;
    if (registers[place] === register) {
      for (const use of uses) {
        if (this.lastWrites[use.register] >= since[place]) return { use, keeper: keepers[place] };
      }
    }
    for (; place > first; place--) {
      registers[place] = registers[place - 1];
      since[place] = since[place - 1];
      keepers[place] = keepers[place - 1];
    }
    registers[first] = keep ? register : EMPTY;
    since[first] = serial;
    keepers[first] = site;
    return undefined;
  }

  clear(): void {
    for (let place = 0; place < this.registers.length; place++) this.registers[place] = EMPTY;
  }
}
