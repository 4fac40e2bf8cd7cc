/**
 * Holds one warp to its control codes, as it runs.
 *
 * Values are computed at issue, and the tracker asks whether the hardware would have had them. It
 * assumes the worst that the hardware may do: only stall counts make time pass, and only waits make
 * a variable latency end. Two instructions conflict only in lanes that both of them execute.
 */
import type { Machine } from '../../machine/machine.js';
import { REGISTER_COUNT } from '../rows.js';
import { missingWait, sourceOverwritten, staleReuse, stallTooShort } from './messages.js';
import { ReuseCache } from './reuse.js';
import { Scoreboard, type Flight } from './scoreboard.js';
import type { Site, Use } from './site.js';

/** By register. Most are never given a list of their own. */
type FlightLists = (Flight[] | undefined)[];

function inOrder(earlier: string | undefined, later: string | undefined): boolean {
  return earlier !== undefined && earlier === later;
}

/** Adds a flight, in place of an earlier issue of its instruction that can tell nothing more. */
function remember(lists: FlightLists, register: number, flight: Flight): void {
  const list = (lists[register] ??= []);
  let kept = 0;
  for (const earlier of list) {
    const isRepeat = earlier.site === flight.site && (earlier.lanes & ~flight.lanes) === 0;
    if (!isRepeat && !earlier.hasWritten()) list[kept++] = earlier;
  }
  list[kept++] = flight;
  while (list.length > kept) list.pop();
}

export class HazardTracker {
  /** The last instruction that lingered. */
  lastFlight?: Flight;
  private readonly scoreboard: Scoreboard;
  private readonly reuse: ReuseCache;
  private serial = 0;
  // The last write of each register: who, in which lanes, when, and when any reader may have it.
  private readonly writers = new Array<Site>(REGISTER_COUNT);
  private readonly writtenLanes = new Int32Array(REGISTER_COUNT);
  private readonly writtenAt = new Float64Array(REGISTER_COUNT);
  private readonly writeSerials = new Float64Array(REGISTER_COUNT);
  private readonly settledAt = new Float64Array(REGISTER_COUNT);
  private readonly lateWrites: FlightLists = new Array(REGISTER_COUNT).fill(undefined);
  private readonly lateReads: FlightLists = new Array(REGISTER_COUNT).fill(undefined);

  constructor(machine: Machine) {
    this.scoreboard = new Scoreboard(machine.barrierSetup);
    this.reuse = new ReuseCache(machine.reuseDepth, this.writeSerials);
  }

  /** The active lanes read the guard, and only `lanes` the other operands. */
  issue(site: Site, active: number, lanes: number, cycle: number): void {
    for (const wait of site.waits) this.scoreboard.wait(wait, cycle);
    for (const use of site.guard) this.read(site, use, active, cycle);
    this.serial++;
    for (const slotRead of site.slotReads) {
      const stale = this.reuse.read(site, slotRead, this.serial);
      if (stale === undefined) continue;
      const { register } = stale.use;
      if (this.writtenLanes[register] & lanes)
        throw staleReuse(site, stale, this.writers[register]);
    }
    if (lanes !== 0) {
      for (const use of site.reads) this.read(site, use, lanes, cycle);
      for (const use of site.writes) this.write(site, use, lanes, cycle);
    }
    if (site.lingers) this.launch(site, lanes, cycle);
  }

  /** The warp has left the straight line, which empties the reuse cache. */
  jumped(): void {
    this.reuse.clear();
  }

  private read(site: Site, use: Use, lanes: number, cycle: number): void {
    const { register } = use;
    if (cycle < this.settledAt[register] && this.writtenLanes[register] & lanes) {
      const producer = this.writers[register];
      const elapsed = cycle - this.writtenAt[register];
      if (elapsed < site.distanceFrom(producer, use))
        throw stallTooShort(site, use, producer, elapsed);
    }
    const flights = this.lateWrites[register];
    if (flights === undefined) return;
    let anyOpen = false;
    for (const flight of flights) {
      if (flight.hasWritten()) continue;
      const isChained = site.chains && inOrder(flight.site.queue, site.queue);
      if (flight.lanes & lanes && !isChained) throw missingWait(site, use, 'read', flight, lanes);
      anyOpen = true;
    }
    if (!anyOpen) this.lateWrites[register] = undefined;
  }

  private write(site: Site, use: Use, lanes: number, cycle: number): void {
    const { register } = use;
    if (this.lateWrites[register] !== undefined) this.followWrites(site, use, lanes);
    if (this.lateReads[register] !== undefined) this.followReads(site, use, lanes);
    this.writers[register] = site;
    this.writtenLanes[register] = lanes;
    this.writtenAt[register] = cycle;
    this.writeSerials[register] = this.serial;
    this.settledAt[register] = cycle + site.longestDistance;
  }

  private followWrites(site: Site, use: Use, lanes: number): void {
    const open = this.lateWrites[use.register]?.filter((flight) => !flight.hasWritten()) ?? [];
    for (const flight of open) {
      if ((flight.lanes & lanes) === 0 || inOrder(flight.site.queue, site.queue)) continue;
      throw missingWait(site, use, 'overwritten', flight, lanes);
    }
    this.lateWrites[use.register] = open.length > 0 ? open : undefined;
  }

  /** A writer in the reader's own queue takes its sources later, and writes later still. */
  private followReads(site: Site, use: Use, lanes: number): void {
    const open = this.lateReads[use.register]?.filter((flight) => !flight.hasRead()) ?? [];
    for (const flight of open) {
      const { queue, readQueue } = flight.site;
      if (inOrder(readQueue, site.readQueue) || inOrder(queue, site.queue)) continue;
      if (flight.lanes & lanes) throw sourceOverwritten(site, use, flight, lanes);
    }
    this.lateReads[use.register] = open.length > 0 ? open : undefined;
  }

  private launch(site: Site, lanes: number, cycle: number): void {
    const flight = (this.lastFlight = this.scoreboard.launch(site, lanes, cycle));
    if (lanes === 0 || !site.writesLate) return;
    for (const { register } of site.writes) remember(this.lateWrites, register, flight);
    for (const { register } of site.lateReads) remember(this.lateReads, register, flight);
  }
}
