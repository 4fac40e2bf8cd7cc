/** A card's context in this process. A fault spoils the process, so only `card.worker.ts` has one. */
import type { Launch } from '../../sim/launch/launch.js';
import type { Driver } from './driver.js';
import { prepareLaunch } from './launch.js';
import { Session } from './session.js';
import { timeOnCard, type Timing, type TimingOptions } from './stopwatch.js';

export class CardContext {
  private readonly handle: number;

  /** The primary context is the one that cuBLAS uses too. */
  constructor(
    private readonly driver: Driver,
    cardIndex: number,
  ) {
    this.handle = driver.integer('cuDeviceGet', cardIndex);
    const context = driver.wide('cuDevicePrimaryCtxRetain', this.handle);
    try {
      driver.call('cuCtxSetCurrent', context);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  run(launch: Launch): void {
    this.withSession((session) => prepareLaunch(session, launch).run());
  }

  /** Leaves the host's buffers as they are. */
  time(launch: Launch, options: TimingOptions = {}): Timing {
    return this.withSession((session) => {
      return timeOnCard(session, prepareLaunch(session, launch).enqueue, options);
    });
  }

  /** However `work` ends, all that it took on the card is given back. */
  withSession<Result>(work: (session: Session) => Result): Result {
    const session = new Session(this.driver);
    try {
      return work(session);
    } finally {
      session.close();
    }
  }

  close(): void {
    this.driver.release('cuDevicePrimaryCtxRelease', this.handle);
  }
}
