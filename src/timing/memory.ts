/**
 * Global memory as one SM sees it: its L1, and its share of L2 and of the DRAM's bandwidth.
 * Requests are served in order, so each one's end is known when it is made.
 */
import { SECTOR_BYTES } from './access-cost.js';
import type { TimedStep } from './code.js';
import type { TimingParameters } from './parameters.js';

/** What is left for one SM when all of them run the same kernel. */
export interface MemoryShare {
  readonly l2Bytes: number;
  readonly dramBytesPerCycle: number;
}

/** The cycles of transfers that may be outstanding before new requests must wait. */
const MOST_BACKLOG = 1024;
/** Odd multipliers that spread sectors and blocks over a cache: Knuth's, and MurmurHash's. */
const SECTOR_HASH = 0x9e3779b1;
const BLOCK_HASH = 0x85ebca6b;
const MISS = -1;

/** Direct-mapped by a hash, which behaves much like random replacement. */
class SectorCache {
  private readonly tags: Float64Array;
  private readonly filledAt: Float64Array;

  constructor(bytes: number) {
    const sectors = Math.max(1, Math.round(bytes / SECTOR_BYTES));
    this.tags = new Float64Array(sectors).fill(MISS);
    this.filledAt = new Float64Array(sectors);
  }

  /** When the sector's data is there, or `MISS`. */
  find(key: number): number {
    const entry = this.entryOf(key);
    return this.tags[entry] === key ? this.filledAt[entry] : MISS;
  }

  fill(key: number, cycle: number): void {
    const entry = this.entryOf(key);
    this.tags[entry] = key;
    this.filledAt[entry] = cycle;
  }

  private entryOf(key: number): number {
    return Math.floor(((Math.imul(key, SECTOR_HASH) >>> 0) / 2 ** 32) * this.tags.length);
  }
}

export class GlobalMemory {
  private readonly l1: SectorCache;
  private readonly l2: SectorCache;
  private l2FreeAt = 0;
  private dramFreeAt = 0;

  constructor(
    private readonly parameters: TimingParameters,
    private readonly share: MemoryShare,
  ) {
    this.l1 = new SectorCache(parameters.l1Bytes);
    this.l2 = new SectorCache(share.l2Bytes);
  }

  /** When every transfer so far has ended. */
  idleAt(): number {
    return Math.max(this.l2FreeAt, this.dramFreeAt);
  }

  acceptsAt(): number {
    return this.idleAt() - MOST_BACKLOG;
  }

  /**
   * The cycle at which a sector has been read or written. One trace stands for many blocks, so each
   * block's sectors are kept apart; what blocks really share is in the `MemoryShare`.
   */
  access(block: number, sector: number, step: TimedStep, start: number): number {
    const key = (sector + Math.imul(block, BLOCK_HASH)) >>> 0;
    const cachedAt = step.usesL1 ? this.l1.find(key) : MISS;
    if (cachedAt !== MISS) return Math.max(cachedAt, start + this.parameters.l1Cycles);
    const sentAt = Math.max(start, this.l2FreeAt);
    this.l2FreeAt = sentAt + SECTOR_BYTES / this.parameters.l2BytesPerCycle;
    // A written sector goes to DRAM once however often it changes, and whether or not it was read.
    const inL2At = this.inL2At(step.writesGlobal ? ~key >>> 0 : key, start);
    const doneAt = Math.max(sentAt, inL2At) + step.latency;
    if (step.usesL1) this.l1.fill(key, doneAt);
    return doneAt;
  }

  private inL2At(key: number, start: number): number {
    const cachedAt = this.l2.find(key);
    if (cachedAt !== MISS) return cachedAt;
    const readAt = Math.max(start, this.dramFreeAt);
    this.dramFreeAt = readAt + SECTOR_BYTES / this.share.dramBytesPerCycle;
    this.l2.fill(key, readAt + this.parameters.dramCycles);
    return readAt + this.parameters.dramCycles;
  }
}
