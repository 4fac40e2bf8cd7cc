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

type CommandLine = readonly [command: string, ...args: string[]];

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
  const peak = [...stderr.matchAll(/^peak (\d+)$/gm)].at(-1);
  return peak ? { seconds, megabytes: Number(peak[1]) / 1024 } : { seconds };
}

function median(timings: readonly Timing[]): Timing {
  return timings.toSorted((left, right) => left.seconds - right.seconds)[timings.length >> 1];
}

/** The median run of each. They take turns, so that a busy spell of the machine hits all alike. */
export function timeInTurn(commandLines: readonly CommandLine[], runs: number): Timing[] {
  const rounds = Array.from({ length: runs }, () => {
    return commandLines.map(([command, ...args]) => timeOnce(command, args));
  });
  return commandLines.map((_, at) => median(rounds.map((round) => round[at])));
}

export function timeProcess(command: string, args: readonly string[], runs: number): Timing {
  return timeInTurn([[command, ...args]], runs)[0];
}

/** The built command, as a user runs it. */
export function warpas(args: readonly string[]): CommandLine {
  const memoryHook = packageFile('tools', 'bench', 'report-peak.cjs');
  return [process.execPath, '--require', memoryHook, packageFile('dist', 'bin.cjs'), ...args];
}

export function timeWarpas(args: readonly string[], runs: number): Timing {
  return timeInTurn([warpas(args)], runs)[0];
}

export function describeTiming({ seconds, megabytes }: Timing): string {
  return `${seconds.toFixed(2)} s${megabytes === undefined ? '' : `, ${megabytes.toFixed(0)} MB`}`;
}
