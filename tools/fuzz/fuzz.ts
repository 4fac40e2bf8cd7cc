/**
 * npx tsx tools/fuzz/fuzz.ts [TARGET…] [--seconds 600] [--seed 1] [--samples DIR] [--out DIR]
 *
 * Each target runs in a child process that reports every case before it starts on it. So this one
 * knows which input was at fault when the child hangs or dies, and saves it.
 */
import { fork } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { allTargets, makeCase, runCase, samplesOf, type FuzzTarget } from './harness.js';

type Report = { starting: number } | { fault: string; number: number } | { summary: string };

const SLOW_CASE_SECONDS = 3;
/** By the wall clock, so it allows for a busy machine. */
const HANG_SECONDS = 60;
const MOST_HEAP_MEGABYTES = 1024;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '600' },
    seed: { type: 'string', default: '1' },
    samples: { type: 'string' },
    out: { type: 'string', default: join(tmpdir(), 'warpas-fuzz') },
  },
});
const seed = Number(flags.seed);

async function samplesFor(target: FuzzTarget): Promise<Uint8Array[]> {
  const folder = flags.samples;
  const extra = folder ? readdirSync(folder).map((name) => readFileSync(join(folder, name))) : [];
  return [...(await samplesOf(target)), ...extra];
}

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

function report(message: Report): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

async function fuzz(target: FuzzTarget): Promise<void> {
  process.on('disconnect', () => process.exit());
  const samples = await samplesFor(target);
  const counts = { accepted: 0, refused: 0, crashed: 0 };
  const end = cpuSeconds() + Number(flags.seconds);
  for (let number = 0; cpuSeconds() < end; number++) {
    await report({ starting: number });
    const input = makeCase(target, samples, seed, number);
    const start = cpuSeconds();
    const outcome = await runCase(target, input);
    counts[outcome.kind]++;
    if (outcome.kind === 'crashed') await report({ fault: outcome.detail, number });
    if (cpuSeconds() - start > SLOW_CASE_SECONDS) await report({ fault: 'slow', number });
  }
  const summary = Object.entries(counts).map(([kind, count]) => `${count} ${kind}`);
  await report({ summary: summary.join(', ') });
  process.disconnect();
}

/** The top of the trace, without the numbers in the message that differ from case to case. */
function kindOf(fault: string): string {
  const [message, ...frames] = fault.split('\n', 4);
  return [message.replace(/\d+/g, 'N'), ...frames].join('\n');
}

/** Gives the first case of each kind of fault. */
function watch(target: FuzzTarget): Promise<Map<string, number>> {
  const options = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const child = fork(fileURLToPath(import.meta.url), [target.name, ...options], {
    execArgv: [...process.execArgv, `--max-old-space-size=${MOST_HEAP_MEGABYTES}`],
  });
  let watchdog: NodeJS.Timeout | undefined;
  const faults = new Map<string, number>();
  let current = 0;
  child.on('message', (message: Report) => {
    watchdog ??= setTimeout(() => child.kill('SIGKILL'), HANG_SECONDS * 1000);
    watchdog.refresh();
    if ('starting' in message) current = message.starting;
    else if ('summary' in message) console.log(`${target.name}: ${message.summary}`);
    else if (!faults.has(kindOf(message.fault))) faults.set(kindOf(message.fault), message.number);
  });
  return new Promise((resolve) => {
    child.on('exit', (status) => {
      clearTimeout(watchdog);
      if (status !== 0) faults.set('hung, or killed the process', current);
      resolve(faults);
    });
  });
}

async function supervise(target: FuzzTarget): Promise<void> {
  for (const [fault, number] of await watch(target)) {
    const path = join(flags.out, `${target.name}-${seed}-${number}`);
    mkdirSync(flags.out, { recursive: true });
    writeFileSync(path, makeCase(target, await samplesFor(target), seed, number));
    console.log(`${path}: ${fault}`);
    process.exitCode = 1;
  }
}

const known = await allTargets();
const names = known.map(({ name }) => name);
const unknown = positionals.find((name) => !names.includes(name));
if (unknown !== undefined) throw new Error(`no target ${unknown}; there are ${names.join(', ')}`);
for (const target of known) {
  if (positionals.length > 0 && !positionals.includes(target.name)) continue;
  await (process.send ? fuzz(target) : supervise(target));
}
