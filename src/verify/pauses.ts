/** What may follow a barrier or a fence, and how soon. These rules rest on ptxas's habits, so they warn. */
import { followRuleOf, longestPause } from '../target/gap-rules.js';
import { strictWaitersOf, type Part } from '../target/scoreboard-rules.js';
import { plural } from '../support/text.js';
import { forEachLive, type CheckedCode } from './code.js';
import { follow, type Follower, type Runs } from './paths.js';
import type { Reporter } from './reporter.js';

interface FenceWatch {
  readonly code: CheckedCode;
  readonly reporter: Reporter;
  readonly origin: number;
}

class Pause implements Follower<Pause> {
  constructor(
    private readonly watch: FenceWatch,
    private readonly horizon: number,
    private elapsed: number,
  ) {}

  meet(index: number, runs: Runs): boolean {
    const { code, reporter, origin } = this.watch;
    if (this.elapsed >= this.horizon) return false;
    const rule = followRuleOf(code.machine, code.facts[origin].class, code.facts[index].class);
    const { cycles, basis } = rule.advised;
    if (runs === 'never' || this.elapsed >= cycles) {
      this.elapsed += code.stalls[index];
      return true;
    }
    const earlier = reporter.instruction(origin);
    reporter.add({
      kind: 'short-stall',
      severity: 'warning',
      at: index,
      producer: origin,
      message: `${code.facts[index].operation.opcode} follows ${earlier} ${plural(cycles - this.elapsed, 'cycle')} too soon`,
      notes: [
        `the stalls between them add up to ${this.elapsed}; ${cycles} is ${basis}`,
        `raise the stall of ${earlier}, or leave the control codes out to have them computed`,
      ],
    });
    return false;
  }

  fork(): Pause {
    return new Pause(this.watch, this.horizon, this.elapsed);
  }

  subsumes(other: Pause): boolean {
    return this.elapsed <= other.elapsed;
  }
}

/** A fence that signals its end, until a wait has seen that. */
class OpenFence implements Follower<OpenFence> {
  constructor(
    private readonly watch: FenceWatch,
    private readonly part: Part,
    private readonly waiters: ReadonlySet<string>,
  ) {}

  meet(index: number, runs: Runs): boolean {
    const { code, reporter, origin } = this.watch;
    const { writeScoreboard, readScoreboard } = code.controls[origin];
    const signals = this.part === 'result' ? [writeScoreboard] : [writeScoreboard, readScoreboard];
    if (signals.some((each) => each !== null && code.controls[index].waitMask & (1 << each)))
      return false;
    const { class: own, operation } = code.facts[index];
    if (runs === 'never' || !this.waiters.has(own.pattern)) return true;
    const fence = reporter.instruction(origin);
    reporter.add({
      kind: 'missing-wait',
      severity: 'warning',
      at: index,
      producer: origin,
      message: `${operation.opcode} may issue before ${fence} has finished`,
      notes: [
        "NVIDIA's code always waits for it here",
        `give it a ${this.part === 'result' ? 'write' : 'read'} barrier and wait on that, or leave the control codes out to have them computed`,
      ],
    });
    return false;
  }

  fork(): OpenFence {
    return this;
  }

  subsumes(): boolean {
    return true;
  }
}

export function checkPauses(code: CheckedCode, reporter: Reporter): void {
  forEachLive(code, (origin) => {
    const { class: own } = code.facts[origin];
    if (!own.fence) return;
    const watch = { code, reporter, origin };
    const horizon = longestPause(code.machine, own);
    if (code.stalls[origin] < horizon)
      follow(code, origin, new Pause(watch, horizon, code.stalls[origin]));
    for (const part of ['result', 'source'] as const) {
      const waiters = strictWaitersOf(code.machine, own, part);
      if (waiters.size > 0) follow(code, origin, new OpenFence(watch, part, waiters));
    }
  });
}
