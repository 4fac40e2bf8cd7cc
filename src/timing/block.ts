/** The warps of one thread block, and the barriers at which they meet. */
import type { BlockBarrier } from './code.js';

interface Meeting<Member> {
  readonly expected: number | undefined;
  readonly waiting: Member[];
  arrived: number;
}

export class TimedBlock<Member extends { atBarrier: boolean }> {
  private readonly meetings = new Map<number, Meeting<Member>>();

  constructor(
    readonly id: number,
    /** Those that have not exited. */
    public liveWarps: number,
  ) {}

  /** Gives the warps that may now go on. */
  arrive(warp: Member, { id, warps, waits }: BlockBarrier): Member[] {
    const meeting = this.meetings.get(id) ?? { expected: warps, waiting: [], arrived: 0 };
    this.meetings.set(id, meeting);
    meeting.arrived++;
    if (waits) {
      warp.atBarrier = true;
      meeting.waiting.push(warp);
    }
    return this.closeMeetings(false);
  }

  /** A warp that exits is no longer waited for. Gives the warps that may now go on. */
  exit(): Member[] {
    this.liveWarps--;
    return this.closeMeetings(false);
  }

  /** Ends the meetings that are complete, or all of them. */
  closeMeetings(all: boolean): Member[] {
    const released: Member[] = [];
    for (const [id, { expected = Infinity, arrived, waiting }] of this.meetings) {
      if (!all && arrived < Math.min(expected, this.liveWarps)) continue;
      released.push(...waiting);
      this.meetings.delete(id);
    }
    return released;
  }
}
