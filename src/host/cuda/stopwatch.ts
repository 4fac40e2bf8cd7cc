import { CUDA_CONSTANTS as CU } from './cuda-api.js';
import type { Session } from './session.js';

export interface TimingOptions {
  /** Untimed runs first, to load the code and raise the clocks. */
  readonly warmUp?: number;
  readonly repeats?: number;
}

/** In milliseconds, by the card's own clock. */
export interface Timing {
  readonly milliseconds: readonly number[];
  readonly median: number;
  readonly minimum: number;
}

export const DEFAULT_STREAM = 0n;
const DEFAULT_WARM_UP = 3;
const DEFAULT_REPEATS = 10;
/** Seconds that one run of a kernel may take. */
export const DEFAULT_TIMEOUT = 60;

export function runsOf({
  warmUp = DEFAULT_WARM_UP,
  repeats = DEFAULT_REPEATS,
}: TimingOptions): number {
  return warmUp + Math.max(1, repeats);
}

function medianOf(sorted: readonly number[]): number {
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** Times what `enqueue` puts on the default stream. */
export function timeOnCard(session: Session, enqueue: () => void, options: TimingOptions): Timing {
  const { driver } = session;
  const { warmUp = DEFAULT_WARM_UP, repeats = DEFAULT_REPEATS } = options;
  const newEvent = (): bigint => {
    return session.hold(driver.wide('cuEventCreate', CU.CU_EVENT_DEFAULT), 'cuEventDestroy');
  };
  const laps = Array.from({ length: Math.max(1, repeats) }, () => [newEvent(), newEvent()]);
  // Everything is queued before the first wait. An idle card would stamp a lap's start at once,
  // and then count the time that we take to launch.
  for (let run = 0; run < warmUp; run++) enqueue();
  for (const [start, stop] of laps) {
    driver.call('cuEventRecord', start, DEFAULT_STREAM);
    enqueue();
    driver.call('cuEventRecord', stop, DEFAULT_STREAM);
  }
  const milliseconds = laps.map(([start, stop]) => {
    driver.call('cuEventSynchronize', stop);
    return driver.float('cuEventElapsedTime', start, stop);
  });
  const sorted = milliseconds.toSorted((first, second) => first - second);
  return { milliseconds, median: medianOf(sorted), minimum: sorted[0] };
}
