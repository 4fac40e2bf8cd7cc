/**
 * LDGSTS fills shared memory in the background. Which words a later load reads is beyond us, and a
 * pipeline rightly reads one stage while the next is on its way. But a copy that shared loads follow,
 * and that no path ever waits for, is almost surely a mistake.
 */
import { forEachLive, type Code } from './code.js';
import { follow, type Follower } from './paths.js';
import type { Reporter } from './reporter.js';

/** What any path has met. */
interface Sightings {
  wait: boolean;
  load: number | undefined;
}

class Copy implements Follower<Copy> {
  constructor(
    private readonly code: Code,
    private readonly seen: Sightings,
    /** The barriers of the LDGDEPBARs since the copy. */
    private barriers = 0,
  ) {}

  meet(index: number): boolean {
    const { class: own, countedWait, operation } = this.code.facts[index];
    const { waitMask, writeBarrier } = this.code.controls[index];
    const counted = countedWait?.counter === undefined ? 0 : 1 << countedWait.counter;
    const waited = waitMask | counted | (countedWait?.mask ?? 0);
    // ARRIVES hands the copies to a barrier in shared memory, which the code then polls.
    if ((waited & this.barriers) !== 0 || operation.opcode === 'ARRIVES') this.seen.wait = true;
    if (own.name === 'copyGroup' && writeBarrier !== null) this.barriers |= 1 << writeBarrier;
    if (own.loads === 'shared') this.seen.load ??= index;
    return !this.seen.wait;
  }

  fork(): Copy {
    return new Copy(this.code, this.seen, this.barriers);
  }

  subsumes(other: Copy): boolean {
    return this.barriers === other.barriers;
  }
}

export function checkCopies(code: Code, reporter: Reporter): void {
  forEachLive(code, (origin) => {
    if (code.facts[origin].class.name !== 'copyAsync') return;
    const seen: Sightings = { wait: false, load: undefined };
    follow(code, origin, new Copy(code, seen));
    if (seen.wait || seen.load === undefined) return;
    reporter.add({
      kind: 'missing-wait',
      severity: 'warning',
      at: seen.load,
      producer: origin,
      message: 'shared memory may be read before an LDGSTS has filled it',
      notes: [
        `nothing ever waits for ${reporter.instruction(origin)}`,
        'follow the copies with an LDGDEPBAR that signals a barrier, and wait on that barrier first',
      ],
    });
  });
}
