/**
 * One scheduler's register banks.
 *
 * Each bank serves reads in order, `ports` a cycle, starting when an instruction issues. The
 * instruction has `readStages` cycles to get them all. Its result is due a fixed time later and
 * stall counts rely on that, so if it is late the whole pipeline freezes, stall counters included.
 * With two stages a lone two-way conflict is free, and neighbours cost by their busiest bank.
 *
 * A `tick` is a cycle in which the pipeline moves.
 */
import { NONE, type Step, type TimedCode } from './code.js';
import { CAUSE, NO_PRODUCER, type Ledger } from './ledger.js';
import { ReuseCache } from './reuse-cache.js';

export class RegisterFile {
  readonly cache: ReuseCache;
  private readonly ports: number;
  private readonly queuedReadCycles: number;
  /** When each bank is next free, counted in reads: cycles times ports. */
  private readonly bankFreeAt: Float64Array;
  /** A ring of the last few ticks: the cycle at which each one's reads are done, and whose they are. */
  private readonly doneAt: Float64Array;
  private readonly readers: Int32Array;
  private stage = 0;
  private lastDoneAt = 0;

  constructor({ machine, parameters }: TimedCode) {
    this.cache = new ReuseCache(machine);
    this.ports = machine.ports;
    this.queuedReadCycles = parameters.queuedReadCycles;
    this.bankFreeAt = new Float64Array(machine.banks);
    this.doneAt = new Float64Array(parameters.readStages);
    this.readers = new Int32Array(parameters.readStages);
  }

  read(warp: number, step: Step, now: number, tick: number, ledger: Ledger): void {
    const { sources } = step;
    let fetched = 0;
    let last = 0;
    for (let position = 0; position < sources.length; position++) {
      const source = sources[position];
      if (source.slot !== NONE && this.cache.read(warp, source, tick)) {
        ledger.reuseHits++;
      } else if ((fetched & source.twins) === 0) {
        fetched |= 1 << position;
        const end = this.occupy(source.banks, now, 1);
        if (end > last) last = end;
      }
    }
    const done = Math.ceil(last / this.ports) - step.wideReadCycles;
    if (done <= this.doneAt[this.stage]) return;
    this.doneAt[this.stage] = done;
    this.readers[this.stage] = step.index;
    if (done > this.lastDoneAt) this.lastDoneAt = done;
  }

  /** A queued instruction can wait for its registers, but the ports that it holds delay others. */
  readLate({ sources }: Step, now: number): void {
    for (const { banks } of sources) this.occupy(banks, now, this.queuedReadCycles);
  }

  /** Ends a tick, and gives the cycles for which the pipeline freezes before the next. */
  freeze(now: number, ledger: Ledger): number {
    if (++this.stage === this.doneAt.length) this.stage = 0;
    const late = this.doneAt[this.stage] - (now + 1);
    if (late <= 0) return 0;
    ledger.bookWait(this.readers[this.stage], CAUSE.bankConflict, late, NO_PRODUCER);
    return late;
  }

  /** Ticks may be skipped only while this is false. */
  isReading(now: number): boolean {
    return this.lastDoneAt > now;
  }

  /** Takes a port of each bank for this long, and gives the time at which the last is done. */
  private occupy(banks: readonly number[], now: number, cycles: number): number {
    const { bankFreeAt } = this;
    const earliest = now * this.ports;
    let last = 0;
    for (let word = 0; word < banks.length; word++) {
      const freeAt = bankFreeAt[banks[word]];
      const end = (freeAt > earliest ? freeAt : earliest) + cycles;
      bankFreeAt[banks[word]] = end;
      if (end > last) last = end;
    }
    return last;
  }
}
