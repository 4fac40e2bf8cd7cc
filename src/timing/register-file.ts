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
  /** By tick, modulo the stages: the cycle at which that tick's reads are done, and whose they are. */
  private readonly doneAt: Float64Array;
  private readonly readers: Int32Array;
  private readonly fetched: number[] = [];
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
    const { bankFreeAt, fetched, ports } = this;
    let fetchedCount = 0;
    let last = 0;
    for (const { slot, register, banks, keep } of step.sources) {
      if (slot !== NONE && this.cache.read(warp, slot, register, keep, tick)) {
        ledger.reuseHits++;
        continue;
      }
      // One read serves every operand that names the same register.
      let earlier = 0;
      while (earlier < fetchedCount && fetched[earlier] !== register) earlier++;
      if (earlier < fetchedCount) continue;
      fetched[fetchedCount++] = register;
      for (const bank of banks) {
        bankFreeAt[bank] = Math.max(bankFreeAt[bank], now * ports) + 1;
        last = Math.max(last, bankFreeAt[bank]);
      }
    }
    const done = Math.ceil(last / ports) - step.wideReadCycles;
    const stage = tick % this.doneAt.length;
    if (done <= this.doneAt[stage]) return;
    this.doneAt[stage] = done;
    this.readers[stage] = step.index;
    this.lastDoneAt = Math.max(this.lastDoneAt, done);
  }

  /** A queued instruction can wait for its registers, but the ports that it holds delay others. */
  readLate({ sources }: Step, now: number): void {
    const { bankFreeAt, ports, queuedReadCycles } = this;
    for (const { banks } of sources) {
      for (const bank of banks) {
        bankFreeAt[bank] = Math.max(bankFreeAt[bank], now * ports) + queuedReadCycles;
      }
    }
  }

  /** The cycles for which the pipeline freezes before it can move on from this tick. */
  freeze(now: number, tick: number, ledger: Ledger): number {
    const stage = (tick + 1) % this.doneAt.length;
    const late = this.doneAt[stage] - (now + 1);
    if (late <= 0) return 0;
    ledger.bookWait(this.readers[stage], CAUSE.bankConflict, late, NO_PRODUCER);
    return late;
  }

  isReading(now: number): boolean {
    return this.lastDoneAt > now;
  }
}
