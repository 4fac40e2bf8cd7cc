/** The pipes of variable-latency instructions, which take their work from queues. */
import { CAUSE } from './ledger.js';

export class Pipe {
  freeAt = 0;

  /** `width` is how many schedulers' shares of the pipe it stands for. */
  constructor(readonly width: number) {}
}

/** One scheduler's queue for a pipe. An instruction can issue once there is room for it. */
export class PipeQueue {
  /** What a wait for room is booked as: the kind of work that last went in. */
  cause = CAUSE.pipe;
  /** When each of the last few instructions left the queue, as a ring. */
  private readonly leftAt: number[];
  private oldest = 0;

  constructor(
    private readonly pipe: Pipe,
    depth: number,
  ) {
    this.leftAt = new Array<number>(depth).fill(0);
  }

  roomAt(): number {
    return this.leftAt[this.oldest];
  }

  /** Queues work of `cycles` on one scheduler's share, and gives the cycle at which it starts. */
  add(earliest: number, cycles: number): number {
    const start = Math.max(earliest, this.pipe.freeAt);
    this.pipe.freeAt = start + cycles / this.pipe.width;
    this.leftAt[this.oldest] = Math.floor(start);
    this.oldest = (this.oldest + 1) % this.leftAt.length;
    return Math.floor(start);
  }
}
