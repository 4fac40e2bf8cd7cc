/**
 * Maxwell's scheduler chooses among a few active warps, however many are resident. A warp gives up
 * its seat for a long wait, or when its stall count says so, and a parked one takes it.
 */
import type { TimingParameters } from './parameters.js';

export class ActivePool {
  /** The cycle from which each vacant seat can be used, earliest first. */
  private readonly vacancies: number[];
  private nextSwapTick = 0;
  private nextRefetch = 0;

  constructor(private readonly parameters: TimingParameters) {
    this.vacancies = new Array<number>(parameters.activeWarps).fill(0);
  }

  /** Seats a new warp, if there is room. */
  admit(): boolean {
    return this.vacancies.shift() !== undefined;
  }

  /** The first cycle at which a parked warp can issue. `frozen` turns ticks into cycles. */
  seatAt(frozen: number): number {
    if (this.vacancies.length === 0) return Infinity;
    return Math.max(this.vacancies[0], Math.floor(this.nextSwapTick) + frozen);
  }

  swapIn(tick: number): void {
    this.vacancies.shift();
    this.nextSwapTick = Math.max(this.nextSwapTick, tick) + this.parameters.swapInterval;
  }

  vacate(now: number): void {
    this.vacancies.push(now + this.parameters.swapCycles);
  }

  /** The cycle at which a warp that dropped its code has it back, if it asks at `earliest`. */
  refetch(earliest: number): number {
    this.nextRefetch = Math.max(this.nextRefetch + this.parameters.drainInterval, earliest);
    return this.nextRefetch;
  }
}
