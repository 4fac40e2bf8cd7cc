/** Holds one warp to the rules for stall counts, and for what may follow a barrier or a fence. */
import { followRuleOf } from '../../target/gap-rules.js';
import type { Machine } from '../../target/machine.js';
import { plural } from '../../support/text.js';
import { Fault, nameInstruction } from '../fault.js';
import type { Flight } from './scoreboard.js';
import type { Site } from './site.js';

export type Doubt = (site: Site, fault: Fault) => void;

export class Pauses {
  private recent: { readonly site: Site; readonly cycle: number }[] = [];
  private openFences: Flight[] = [];

  constructor(
    private readonly machine: Machine,
    private readonly doubt: Doubt,
  ) {}

  issue(site: Site, lanes: number, cycle: number): void {
    const { opcode } = site.instruction.operation;
    if (site.stallsTooBriefly) {
      this.doubt(
        site,
        new Fault('stall-too-short', `${opcode} stalls for less than ptxas ever lets it`),
      );
    }
    if (lanes === 0) return;
    if (this.recent.length > 0) this.checkPauses(site, cycle);
    if (this.openFences.length > 0) this.checkFences(site);
    if (site.stall < site.longestPause) this.recent.push({ site, cycle });
  }

  open(fence: Flight): void {
    this.openFences = [...this.openFences.filter(({ site }) => site !== fence.site), fence];
  }

  private checkPauses(site: Site, now: number): void {
    this.recent = this.recent.filter(
      ({ site: earlier, cycle }) => now - cycle < earlier.longestPause,
    );
    for (const { site: earlier, cycle } of this.recent) {
      const lack =
        followRuleOf(this.machine, earlier.class, site.class).advised.cycles - (now - cycle);
      if (lack <= 0) continue;
      const message = `${site.instruction.operation.opcode} follows ${nameInstruction(earlier.instruction)} ${plural(lack, 'cycle')} too soon`;
      this.doubt(site, new Fault('stall-too-short', message));
    }
  }

  private checkFences(site: Site): void {
    const { pattern } = site.class;
    this.openFences = this.openFences.filter((fence) => {
      const { result, source } = fence.site.strictWaiters;
      const isEarly =
        (result.has(pattern) && !fence.hasSurelyWritten()) ||
        (source.has(pattern) && !fence.hasSurelyRead());
      if (!isEarly) return !fence.hasSurelyWritten();
      const message = `${site.instruction.operation.opcode} may issue before ${nameInstruction(fence.site.instruction)} has finished`;
      this.doubt(site, new Fault('missing-wait', message));
      return false;
    });
  }
}
