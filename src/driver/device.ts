/** A GPU as a `Device`. */
import type { Device, RunResult } from '../device/device.js';
import type { Launch } from '../device/launch.js';
import { KernelError, MissingError } from '../support/errors.js';
import { cardRuns, cardsOf, type Card } from './cards.js';
import { Driver } from './driver.js';
import { prepareLaunch } from './launch.js';
import { Session } from './session.js';
import { timeOnCard, type Timing, type TimingOptions } from './stopwatch.js';

/** What the code that is to run asks of a card. */
export interface CardNeeds {
  readonly chip?: string;
  readonly pointerBytes?: 4 | 8;
}

export class CudaDevice implements Device {
  readonly backend = 'cuda';
  readonly name: string;
  private readonly handle: number;
  private context?: bigint;

  constructor(
    private readonly driver: Driver,
    readonly card: Card,
  ) {
    this.name = card.name;
    this.handle = driver.integer('cuDeviceGet', card.index);
    this.enter();
  }

  run(launch: Launch): RunResult {
    this.withSession((session) => prepareLaunch(session, launch).run());
    return {};
  }

  /** The buffers get the results of one run. The timed runs then work on what that one left. */
  time(launch: Launch, options: TimingOptions = {}): Timing {
    return this.withSession((session) => {
      const prepared = prepareLaunch(session, launch);
      prepared.run();
      return timeOnCard(session, prepared.enqueue, options);
    });
  }

  /** However `work` ends, all that it took on the card is given back. */
  withSession<Result>(work: (session: Session) => Result): Result {
    this.enter();
    const session = new Session(this.driver);
    try {
      return work(session);
    } catch (error) {
      session.close();
      // A fault spoils its context for good, so the next piece of work gets a new one.
      if (error instanceof KernelError) this.close();
      throw error;
    } finally {
      session.close();
    }
  }

  close(): void {
    if (this.context === undefined) return;
    this.context = undefined;
    this.driver.release('cuDevicePrimaryCtxRelease', this.handle);
  }

  /** The primary context is the one that cuBLAS uses too. */
  private enter(): void {
    this.context ??= this.driver.wide('cuDevicePrimaryCtxRetain', this.handle);
    try {
      this.driver.call('cuCtxSetCurrent', this.context);
    } catch (error) {
      this.close();
      throw error;
    }
  }
}

/** The driver's CUDA version, such as `12.2`, and its cards. */
export async function listCards(): Promise<{ cudaVersion: string; cards: Card[] }> {
  const driver = await Driver.open();
  const version = driver.integer('cuDriverGetVersion');
  const cudaVersion = `${Math.floor(version / 1000)}.${Math.floor((version % 1000) / 10)}`;
  return { cudaVersion, cards: cardsOf(driver) };
}

/** Takes the first card that can run the code. A `MissingError` says why there is none. */
export async function openCudaDevice({ chip, pointerBytes }: CardNeeds = {}): Promise<CudaDevice> {
  const driver = await Driver.open();
  const cards = cardsOf(driver);
  if (cards.length === 0) throw new MissingError('the CUDA driver finds no GPU');
  if (pointerBytes === 4) {
    throw new MissingError('the cubin has 32-bit pointers, which a 64-bit driver cannot run');
  }
  const card = cards.find((each) => chip === undefined || cardRuns(each, chip));
  if (card) return new CudaDevice(driver, card);
  throw new MissingError({
    message: `no GPU here can run ${chip} code`,
    notes: cards.map((each) => `${each.name} is ${each.chip}`),
  });
}
