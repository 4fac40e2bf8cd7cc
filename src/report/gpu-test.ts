/** The lines of `gpu test`. */
import type { ChalkInstance } from 'chalk';
import type { DeviceComparison } from '../apps/gpu-test/compare.js';
import type { GapResult } from '../apps/lab/microbench/gaps.js';
import { plural, printable } from '../support/text.js';

export function formatComparison(result: DeviceComparison, { green, red }: ChalkInstance): string {
  if (result.agrees) return `${green('same')}    ${result.name}`;
  return `${red('FAILED')}  ${result.name}: ${printable(result.reason)}`;
}

export function formatGap(gap: GapResult, { green, red }: ChalkInstance): string {
  const { name, needed, scheduled, verdict } = gap;
  if (needed === undefined) return `${red('FAILED')}  ${name}: wrong even with a long gap`;
  const mark = verdict === 'enough' ? green('enough') : red('SHORT ');
  return `${mark}  ${name}: needs ${plural(needed, 'cycle')}, and we leave ${scheduled}`;
}

/** Says again, at the end, which pairs make our code wrong on this card. */
export function formatGapSummary(gaps: readonly GapResult[], paint: ChalkInstance): string[] {
  const enough = gaps.filter(({ verdict }) => verdict === 'enough');
  const short = gaps.filter(({ verdict }) => verdict === 'needs more');
  const lines = [`we leave enough cycles in ${enough.length} of ${plural(gaps.length, 'pair')}`];
  if (short.length === 0) return lines;
  const warning = `the card needs MORE than we leave in ${plural(short.length, 'pair')}, so computed control codes can give wrong results on it:`;
  return [...lines, paint.red(warning), ...short.map((gap) => formatGap(gap, paint))];
}
