/** cloudcores's timings of FFMA snippets on a Maxwell GPU, and the model's error on them. */
import { createHash } from 'node:crypto';
import { readSnippet } from '../../../src/apps/lab/snippet.js';
import { machineOf } from '../../../src/target/machine.js';
import { readText } from '../../../src/host/files.js';
import { packageFile } from '../../../src/support/package-files.js';
import type { TimedInstruction } from '../../../src/timing/code.js';
import { timeLoop, type LoopOptions } from '../../../src/timing/loop.js';

export interface Measurement {
  readonly experiment: string;
  readonly warps: number;
  readonly cycles: number;
  readonly snippet: string;
  readonly instructions: readonly TimedInstruction[];
  readonly heldOut: boolean;
}

export interface Errors {
  readonly rows: number;
  readonly mean: number;
  readonly median: number;
  readonly withinFivePercent: number;
  readonly worst: number;
}

export const MEASURED_ARCH = 'sm_50';
export const MEASUREMENTS_FILE = packageFile('..', 'shared', 'measurements', 'maxwell-ffma.csv');

const ROW = /^([\w-]+),(\d+),([\d.]+),"(.*)"$/;

/** A quarter of the snippets, by a hash of their text, so that none is on both sides. */
function isHeldOut(snippet: string): boolean {
  return createHash('sha256').update(`warpas-1:${snippet}`).digest()[0] < 256 / 4;
}

export async function readMeasurements(file: string = MEASUREMENTS_FILE): Promise<Measurement[]> {
  const measurements: Measurement[] = [];
  for (const line of readText(file).trim().split('\n').slice(1)) {
    const match = ROW.exec(line);
    if (!match) throw new Error(`${file}: cannot read the row ${line}`);
    const [, experiment, warps, cycles, snippet] = match;
    const { instructions } = await readSnippet(snippet, { arch: MEASURED_ARCH });
    const figures = { warps: Number(warps), cycles: Number(cycles) };
    measurements.push({
      experiment,
      ...figures,
      snippet,
      instructions,
      heldOut: isHeldOut(snippet),
    });
  }
  return measurements;
}

/** As a share of the measured time, as `lab time` would give it unless `changes` differ. */
export function errorOf(measurement: Measurement, changes: Partial<LoopOptions> = {}): number {
  const { instructions, warps, cycles } = measurement;
  const options = { warps, effort: 'thorough', ...changes } as const;
  return Math.abs(timeLoop(machineOf(MEASURED_ARCH), instructions, options).cycles / cycles - 1);
}

export function summarise(errors: readonly number[]): Errors {
  const sorted = errors.toSorted((first, second) => first - second);
  const rows = sorted.length;
  return {
    rows,
    mean: sorted.reduce((sum, error) => sum + error, 0) / rows,
    median: sorted[Math.floor(rows / 2)],
    withinFivePercent: sorted.filter((error) => error <= 0.05).length / rows,
    worst: sorted[rows - 1],
  };
}
