/** The block's barriers. They count whole warps, and a warp that has exited is not waited for. */
import { LANES } from './rows.js';
import type { BarrierRequest, Warp } from './warp.js';

interface Gathering {
  readonly waiting: Warp[];
  readonly requests: BarrierRequest[];
}

export class Barriers {
  private readonly gatherings = new Map<number, Gathering>();

  constructor(private warpsLeft: number) {}

  /** Counts a warp in. It goes on at once, unless it is given as `waiter`. */
  arrive(request: BarrierRequest, waiter?: Warp): void {
    const gathering = this.gatherings.get(request.barrier) ?? { waiting: [], requests: [] };
    this.gatherings.set(request.barrier, gathering);
    gathering.requests.push(request);
    if (waiter) gathering.waiting.push(waiter);
    this.openIfFull(gathering);
  }

  warpExited(): void {
    this.warpsLeft--;
    for (const gathering of this.gatherings.values()) this.openIfFull(gathering);
  }

  /** One line for each barrier that has warps waiting. */
  describe(): string[] {
    return [...this.gatherings].map(([barrier, gathering]) => {
      const arrived = gathering.requests.length;
      return `barrier ${barrier} has ${arrived} of the ${this.needed(gathering)} warps that it needs`;
    });
  }

  private needed({ requests: [{ threads }] }: Gathering): number {
    return threads ? Math.ceil(threads / LANES) : this.warpsLeft;
  }

  private openIfFull(gathering: Gathering): void {
    const { requests, waiting } = gathering;
    if (requests.length < this.needed(gathering)) return;
    this.gatherings.delete(requests[0].barrier);
    const yes = requests.reduce((sum, request) => sum + request.yes, 0);
    const no = requests.reduce((sum, request) => sum + request.no, 0);
    for (const warp of waiting) {
      warp.reduction = warp.request?.reduce?.(yes, no) ?? warp.reduction;
      warp.request = undefined;
      warp.state = 'running';
      warp.flow.leaveBarrier();
    }
  }
}
