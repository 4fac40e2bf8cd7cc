/**
 * Runs one target's cases in a child process, which reports after each. So this process knows which
 * case was at fault when the child hangs or dies, and starts another child on the next one.
 */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Outcome } from './harness.js';

export interface Limits {
  /** CPU time for one case, and as much again for each megabyte of its input. */
  readonly slowSeconds: number;
  /** By the wall clock, so it allows for a busy machine. */
  readonly hangSeconds: number;
  /** Resident memory, which counts buffers and WebAssembly too. */
  readonly megabytes: number;
}

export const LIMITS: Limits = { slowSeconds: 3, hangSeconds: 90, megabytes: 1024 };

export interface Campaign {
  /** The URL of a module that exports `TARGETS`. */
  readonly module: string;
  readonly target: string;
  /** A folder of further samples. */
  readonly samples?: string;
  readonly seed: number;
  /** Of CPU time. */
  readonly seconds: number;
  readonly limits: Limits;
}

export interface Assignment extends Campaign {
  readonly firstCase: number;
}

export type Report = 'ready' | { readonly outcome: Outcome; readonly seconds: number };

export interface Fault {
  readonly number: number;
  readonly detail: string;
}

const CHILD = fileURLToPath(new URL('child.ts', import.meta.url));
const KIND_LINES = 4;
/** A message may quote a flood, on which the pattern below would outlast the watchdog. */
const KIND_CHARACTERS = 300;

/** The message and the top of the trace, without the names and numbers that differ between cases. */
function kindOf(detail: string): string {
  const [message, ...frames] = detail.split('\n', KIND_LINES);
  const opening = message.slice(0, KIND_CHARACTERS);
  return [opening.replace(/`.*`|".*"|\S*\d\S*/g, '…'), ...frames].join('\n');
}

export class Tally {
  cases = 0;
  passedFirstStage = 0;
  accepted = 0;
  seconds = 0;
  readonly kindsOfRefusal = new Set<string>();
  /** The first case of each kind. */
  readonly faults = new Map<string, Fault>();

  add({ kind, passedFirstStage, detail }: Outcome, seconds: number): void {
    const number = this.cases++;
    this.seconds += seconds;
    if (passedFirstStage) this.passedFirstStage++;
    if (kind === 'accepted') this.accepted++;
    else if (kind === 'refused') this.kindsOfRefusal.add(kindOf(detail));
    else if (!this.faults.has(kindOf(detail))) this.faults.set(kindOf(detail), { number, detail });
  }
}

async function runChild(campaign: Campaign, tally: Tally): Promise<void> {
  const { hangSeconds, megabytes } = campaign.limits;
  const seconds = campaign.seconds - tally.seconds;
  const assignment: Assignment = { ...campaign, seconds, firstCase: tally.cases };
  const child = fork(CHILD, [JSON.stringify(assignment)], {
    execArgv: ['--import', 'tsx', `--max-old-space-size=${Math.floor(megabytes / 2)}`],
  });
  let watchdog: NodeJS.Timeout | undefined;
  child.on('message', (report: Report) => {
    watchdog ??= setTimeout(() => child.kill('SIGKILL'), hangSeconds * 1000);
    watchdog.refresh();
    if (report !== 'ready') tally.add(report.outcome, report.seconds);
  });
  const [status] = await once(child, 'close');
  clearTimeout(watchdog);
  if (watchdog === undefined) throw new Error(`the target ${campaign.target} does not start`);
  if (status === 0) return;
  const detail = child.killed ? 'it hung' : 'it killed the process';
  tally.add({ kind: 'fault', passedFirstStage: false, detail }, hangSeconds);
}

export async function runCampaign(campaign: Campaign): Promise<Tally> {
  const tally = new Tally();
  while (tally.seconds < campaign.seconds) await runChild(campaign, tally);
  return tally;
}
