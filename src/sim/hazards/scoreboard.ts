/**
 * One warp's dependency scoreboards.
 *
 * Nothing with a variable latency is taken to be done until the code has proof: a wait on a scoreboard
 * that the instruction signals, or on one that a later instruction of the same in-order queue does.
 */
import { IMPLICIT_COUNTER } from '../../target/describe.js';
import type { ScoreboardWait, Site } from './site.js';

/** How far an in-order queue is known to have got, as the serial number of an instruction. */
interface QueueProgress {
  through: number;
}

/** One issue of an instruction that reads or writes its registers later. */
export class Flight {
  private written = false;
  private read = false;
  /** A counted wait has passed it, which shows its end only if its like finish in order. */
  private isPresumed = false;

  constructor(
    readonly site: Site,
    readonly lanes: number,
    readonly cycle: number,
    private readonly serial: number,
    private readonly results?: QueueProgress,
    private readonly sources?: QueueProgress,
  ) {}

  hasWritten(): boolean {
    return this.written || (this.results !== undefined && this.results.through >= this.serial);
  }

  /** Without counting on the order of its queue. */
  hasSurelyWritten(): boolean {
    return this.written && !this.isPresumed;
  }

  hasSurelyRead(): boolean {
    return this.read;
  }

  hasRead(): boolean {
    if (this.read || this.hasWritten()) return true;
    return this.sources !== undefined && this.sources.through >= this.serial;
  }

  finishReading(): void {
    this.read = true;
    if (this.sources) this.sources.through = Math.max(this.sources.through, this.serial);
  }

  finishWriting(isPresumed: boolean): void {
    this.isPresumed = isPresumed;
    this.finishReading();
    this.written = true;
    if (this.results) this.results.through = Math.max(this.results.through, this.serial);
  }
}

/** A scoreboard is a 6-bit counter. When it is full, the warp stalls until the oldest signal is in. */
const COUNTER_LIMIT = 63;

export class WarpScoreboards {
  /** For each scoreboard, what has yet to release it, oldest first. */
  private readonly signals: Flight[][] = Array.from({ length: IMPLICIT_COUNTER + 1 }, () => []);
  /** Those that a counted wait has let go, until a full wait makes sure of them. */
  private readonly presumed: Flight[][] = Array.from({ length: IMPLICIT_COUNTER + 1 }, () => []);
  private readonly resultQueues = new Map<string, QueueProgress>();
  private readonly sourceQueues = new Map<string, QueueProgress>();
  private serial = 0;

  /** A wait misses a signal that was issued fewer than `setupCycles` before it. */
  constructor(private readonly setupCycles: number) {}

  /** An instruction goes down its queue and signals its scoreboards even if no lane executes it. */
  launch(site: Site, lanes: number, cycle: number): Flight {
    const results = this.progressOf(this.resultQueues, site.class.queue);
    const sources = this.progressOf(this.sourceQueues, site.class.readQueue);
    const flight = new Flight(site, lanes, cycle, ++this.serial, results, sources);
    if (site.class.drains && sources) sources.through = this.serial - 1;
    if (site.readScoreboard !== null) this.signal(site.readScoreboard, flight);
    if (site.writeScoreboard !== null) this.signal(site.writeScoreboard, flight);
    return flight;
  }

  /** Gives the first cycle in which the wait can end. */
  wait({ scoreboard, outstanding, isCounted }: ScoreboardWait, cycle: number): number {
    const latest = isCounted ? cycle : cycle - this.setupCycles;
    const signals = this.signals[scoreboard];
    let end = cycle;
    while (signals.length > outstanding && signals[0].cycle <= latest) {
      const { site, cycle: launch } = signals[0];
      if (site.writeScoreboard === scoreboard) end = Math.max(end, launch + site.shortestFlight);
      this.releaseOldest(scoreboard, outstanding > 0);
    }
    if (outstanding === 0)
      this.presumed[scoreboard].splice(0).forEach((flight) => flight.finishWriting(false));
    return end;
  }

  private signal(scoreboard: number, flight: Flight): void {
    if (this.signals[scoreboard].push(flight) > COUNTER_LIMIT) this.releaseOldest(scoreboard, true);
  }

  private releaseOldest(scoreboard: number, isCounted: boolean): void {
    const flight = this.signals[scoreboard].shift() as Flight;
    const isPresumed = isCounted && flight.site.finishesOutOfOrder && flight.site.writes.length > 0;
    if (flight.site.writeScoreboard !== scoreboard) return flight.finishReading();
    flight.finishWriting(isPresumed);
    if (isPresumed) this.presumed[scoreboard].push(flight);
  }

  private progressOf(queues: Map<string, QueueProgress>, name?: string): QueueProgress | undefined {
    if (name === undefined) return undefined;
    if (!queues.has(name)) queues.set(name, { through: 0 });
    return queues.get(name);
  }
}
