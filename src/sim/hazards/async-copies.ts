/**
 * Which words of shared memory an LDGSTS has yet to fill. LDGDEPBAR closes a warp's copies into a
 * group, and they have landed once a wait has covered that LDGDEPBAR.
 */
import { hex } from '../../support/text.js';
import { Fault } from '../fault.js';
import type { Warp } from '../warp.js';
import type { Flight } from './scoreboard.js';

interface CopyGroup {
  closedBy?: Flight;
}

export class AsyncCopies {
  /** By word of shared memory, the last copy aimed at it. */
  private groups: (CopyGroup | undefined)[] = [];
  private readonly open = new Map<Warp, CopyGroup>();

  get isInUse(): boolean {
    return this.groups.length > 0;
  }

  startBlock(): void {
    this.groups = [];
    this.open.clear();
  }

  start(warp: Warp, address: number, bytes: number, sharedBytes: number): void {
    if (!this.isInUse) this.groups = new Array(sharedBytes / 4).fill(undefined);
    if (!this.open.has(warp)) this.open.set(warp, {});
    const group = this.open.get(warp);
    for (let at = address; at < address + bytes; at += 4) this.groups[at >> 2] = group;
  }

  closeGroup(warp: Warp): void {
    const group = this.open.get(warp);
    if (group) group.closedBy = warp.hazards?.lastFlight;
    this.open.delete(warp);
  }

  requireLanded(address: number, bytes: number, lane: number): void {
    for (let at = address; at < address + bytes; at += 4) {
      const group = this.groups[at >> 2];
      if (group === undefined || group.closedBy?.hasWritten()) continue;
      const message = `shared address ${hex(at)} is read before an LDGSTS has filled it`;
      const notes = ['the warp that copies needs LDGDEPBAR, and then a wait on its barrier'];
      throw new Fault('missing-wait', message, { lane, notes });
    }
  }
}
