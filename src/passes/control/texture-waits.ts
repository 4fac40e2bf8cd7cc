/**
 * Kepler has no scoreboards, and its scoreboard does not see the texture path, which LDG takes too.
 * Fetches return in order, and `TEXDEPBAR n` waits until at most `n` are still out.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { footprintOf } from '../../ir/dependences.js';
import { isGuarded } from '../../ir/transfers.js';
import { type Machine } from '../../target/machine.js';
import { describe } from '../../target/describe.js';
import { helperFor, insertBefore, isWritten, type Draft } from '../draft.js';
import { flowForward, type FlowState } from '../forward-flow.js';
import { handoversOf } from './handover.js';

const LARGEST_COUNT = 63;

interface Fetch {
  /** How many later fetches have surely been issued. */
  readonly younger: number;
  /** The author wrote its control code, on every path. */
  readonly written: boolean;
}

class Fetches implements FlowState<Fetches> {
  constructor(readonly byRegister = new Map<number, Fetch>()) {}

  copy(): Fetches {
    return new Fetches(new Map(this.byRegister));
  }

  absorb(other: Fetches): boolean {
    let changed = false;
    for (const [register, theirs] of other.byRegister) {
      const ours = this.byRegister.get(register);
      const younger = Math.min(theirs.younger, ours?.younger ?? Infinity);
      const written = theirs.written && (ours?.written ?? true);
      if (ours?.younger === younger && ours.written === written) continue;
      this.byRegister.set(register, { younger, written });
      changed = true;
    }
    return changed;
  }

  waitUntil(stillOut: number): void {
    for (const [register, { younger }] of this.byRegister) {
      if (younger >= stillOut) this.byRegister.delete(register);
    }
  }

  /** A guarded fetch may not be counted, so it makes the others no older. */
  issue(results: readonly number[], written: boolean, guarded: boolean): void {
    for (const [register, fetch] of guarded ? [] : this.byRegister) {
      this.byRegister.set(register, {
        ...fetch,
        younger: Math.min(LARGEST_COUNT, fetch.younger + 1),
      });
    }
    for (const register of results) this.byRegister.set(register, { younger: 0, written });
  }
}

export function insertTextureWaits(draft: Draft, machine: Machine): Draft {
  if (machine.scoreboards > 0 || draft.instructions.every(isWritten)) return draft;
  const handovers = handoversOf(draft);
  const counts = new Map<number, number>();
  const step = (index: number, fetches: Fetches): void => {
    const { operation } = draft.instructions[index];
    const written = isWritten(draft.instructions[index]);
    const { reads, writes } = footprintOf(draft.arch, operation);
    for (const id of handovers.has(index) ? fetches.byRegister.keys() : [...reads, ...writes]) {
      const fetch = fetches.byRegister.get(id);
      if (fetch === undefined || (written && fetch.written)) continue;
      counts.set(index, Math.min(fetch.younger, counts.get(index) ?? Infinity));
    }
    const { countedWait, countsImplicitly } = describe(machine, operation);
    const ownCount = countedWait && !isGuarded(operation) ? countedWait.allowed : Infinity;
    const stillOut = Math.min(counts.get(index) ?? Infinity, ownCount);
    if (stillOut < Infinity) fetches.waitUntil(stillOut);
    if (countsImplicitly) fetches.issue(writes, written, isGuarded(operation));
  };
  flowForward(
    controlFlowOf(draft),
    () => new Fetches(),
    ({ start, end }, fetches) => {
      for (let index = start; index < end; index++) step(index, fetches);
    },
  );
  const waits = [...counts].map(([index, value]) => {
    return [index, helperFor(draft, index, 'textureWait', [{ kind: 'integer', value }])] as const;
  });
  return insertBefore(draft, new Map(waits));
}
