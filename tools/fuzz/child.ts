/** The process that `campaign.ts` starts. It runs cases until its time is up or it grows too large. */
import type { Assignment, Report } from './campaign.js';
import { makeCase, runCase, samplesOf, type FuzzTarget } from './harness.js';

const assignment: Assignment = JSON.parse(process.argv[2]);
const { seed, limits } = assignment;

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function isTooLarge(): boolean {
  return process.resourceUsage().maxRSS / 1024 > limits.megabytes;
}

function excessOf(input: Uint8Array, seconds: number): string | undefined {
  if (isTooLarge()) return `it took over ${limits.megabytes} MB`;
  const allowed = limits.slowSeconds * (1 + input.length / 1e6);
  return seconds > allowed ? `it took ${seconds.toFixed(1)} s` : undefined;
}

function send(report: Report): Promise<void> {
  return new Promise((resolve) => process.send?.(report, () => resolve()));
}

async function fuzz(target: FuzzTarget): Promise<void> {
  const samples = await samplesOf(target, assignment.samples);
  await send('ready');
  let start = cpuSeconds();
  const end = start + assignment.seconds;
  for (let number = assignment.firstCase; ; number++) {
    const input = makeCase(target, samples, seed, number);
    const outcome = await runCase(target, input);
    const seconds = cpuSeconds() - start;
    start += seconds;
    const detail = excessOf(input, seconds);
    await send({ outcome: detail ? { ...outcome, kind: 'fault', detail } : outcome, seconds });
    if (start >= end || isTooLarge()) return;
  }
}

process.on('disconnect', () => process.exit());
const { TARGETS } = await import(assignment.module);
await fuzz(TARGETS.find(({ name }: FuzzTarget) => name === assignment.target));
process.disconnect();
