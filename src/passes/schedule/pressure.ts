/** Counts the general registers that are live while a region's instructions are taken one by one. */
import { idsOf } from '../../ir/dependences.js';
import type { Kernel } from '../../ir/kernel.js';
import { Liveness } from '../../ir/liveness.js';
import { RegisterSet } from '../../ir/register-set.js';
import { isGuarded } from '../../ir/transfers.js';
import type { Arch } from '../../target/arch.js';
import { effectsOf } from '../../encoding/effects.js';
import type { Access } from '../../target/access.js';
import { groupBy } from '../../support/group.js';
import type { Region } from './regions.js';

interface LiveValue {
  /** The reads still to come. A value that outlives the region has one that never does. */
  reads: number;
}

function generalIds(accesses: readonly Access[]): number[] {
  return [...new Set(idsOf(accesses.filter(({ file }) => file === 'R')))];
}

/** What is live after the last instruction of each region. */
export function liveAfterRegions(
  kernel: Kernel,
  regions: readonly Region[],
): (region: Region) => RegisterSet {
  const liveness = new Liveness(kernel);
  const live = new Map<Region, RegisterSet>();
  for (const [block, inBlock] of groupBy(regions, ({ start }) => liveness.flow.blockOf[start])) {
    const endingAt = new Map(
      inBlock.map((region) => [region.start + region.nodes.length - 1, region]),
    );
    liveness.walkBackward(block, (index, liveAfter) => {
      const region = endingAt.get(index);
      if (region) live.set(region, liveAfter.copy());
    });
  }
  return (region) => live.get(region) ?? new RegisterSet();
}

export class PressureGauge {
  private live: number;
  private readonly uses: LiveValue[][] = [];
  private readonly births: LiveValue[][] = [];

  constructor(arch: Arch, { nodes }: Region, liveAfter: RegisterSet) {
    const current = new Map<number, LiveValue>();
    const valueIn = (id: number): LiveValue => {
      const value = current.get(id) ?? { reads: 0 };
      current.set(id, value);
      return value;
    };
    for (const { instruction } of nodes) {
      const { reads, writes } = effectsOf(arch, instruction.operation);
      // A guarded write may leave the old value in place.
      const kept = isGuarded(instruction.operation)
        ? generalIds(writes).filter((id) => current.has(id))
        : [];
      const uses = [...new Set([...generalIds(reads), ...kept])].map(valueIn);
      for (const value of uses) value.reads++;
      this.uses.push(uses);
      for (const id of generalIds(writes)) current.delete(id);
      this.births.push(generalIds(writes).map(valueIn));
    }
    for (const [id, value] of current) if (liveAfter.has(id)) value.reads++;

    // Taking every instruction must end with the count that the liveness gives.
    const born = this.births.flat().filter(({ reads }) => reads > 0).length;
    const survivors = new Set(
      [...current].filter(([id]) => liveAfter.has(id)).map(([, value]) => value),
    );
    const deaths = [...new Set(this.uses.flat())].filter((value) => !survivors.has(value)).length;
    this.live = liveAfter.countGeneral() - born + deaths;
  }

  /** Whether taking this instruction now would raise the count, and past the limit. */
  overflows(position: number, limit: number): boolean {
    const growth = this.growth(position);
    return growth > 0 && this.live + growth > limit;
  }

  take(position: number): void {
    this.live += this.growth(position);
    for (const value of this.uses[position]) value.reads--;
  }

  private growth(position: number): number {
    let growth = 0;
    for (const { reads } of this.births[position]) if (reads > 0) growth++;
    for (const { reads } of this.uses[position]) if (reads === 1) growth--;
    return growth;
  }
}
