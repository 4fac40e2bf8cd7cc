/** Times whole processes, start-up included. */
import { spawnSync } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { packageFile } from '../../src/support/package-files.js';

export interface Timing {
  readonly seconds: number;
  /** Known for warpas only. */
  readonly megabytes?: number;
}

/** Loaded before warpas, to report its peak memory as it exits. */
const MEMORY_HOOK = `data:text/javascript,
  import { isMainThread } from 'node:worker_threads';
  if (isMainThread) process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS));`;

function timeOnce(command: string, args: readonly string[]): Timing {
  const output = openSync(devNull, 'w');
  const start = performance.now();
  const { status, stderr } = spawnSync(command, args, {
    stdio: ['ignore', output, 'pipe'],
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });
  const seconds = (performance.now() - start) / 1000;
  closeSync(output);
  if (status !== 0) throw new Error(`${command} failed: ${stderr.slice(0, 2000)}`);
  const peak = /^peak (\d+)$/m.exec(stderr);
  return peak ? { seconds, megabytes: Number(peak[1]) / 1024 } : { seconds };
}

/** The median run. */
export function timeProcess(command: string, args: readonly string[], runs: number): Timing {
  const timings = Array.from({ length: runs }, () => timeOnce(command, args));
  return timings.sort((left, right) => left.seconds - right.seconds)[runs >> 1];
}

/** The built command, as a user runs it. */
export function timeWarpas(args: readonly string[], runs: number): Timing {
  const bundle = packageFile('dist', 'bin.js');
  return timeProcess(process.execPath, ['--import', MEMORY_HOOK, bundle, ...args], runs);
}

export function describeTiming({ seconds, megabytes }: Timing): string {
  return `${seconds.toFixed(2)} s${megabytes === undefined ? '' : `, ${megabytes.toFixed(0)} MB`}`;
}
