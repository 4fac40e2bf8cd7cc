import type { ChalkInstance } from 'chalk';
import type { Bound, BoundResource } from '../analysis/bound.js';
import { deviceNamed } from '../target/devices.js';
import { formatCell, formatTable, percent, tableOf, type Table } from './table.js';

const RESOURCE_NAMES: Record<BoundResource, string> = {
  arithmetic: 'the arithmetic units',
  issue: 'instruction issue',
  loadStore: 'the load/store units',
  sharedBandwidth: 'shared-memory bandwidth',
  memoryBandwidth: 'global-memory bandwidth',
};

function widthTable(bounds: readonly Bound[]): Table {
  return tableOf(bounds, [
    ['load bits', ({ blocking }) => blocking.loadBits],
    ['blocking', ({ blocking }) => `${blocking.rows}x${blocking.columns}`],
    ['FMA share', (bound) => percent(bound.ffmaShare)],
    ['issue rate', (bound) => bound.throughput],
    ['from', (bound) => bound.throughputFrom],
    ['bound', (bound) => percent(bound.share)],
    ['limited by', (bound) => RESOURCE_NAMES[bound.limitedBy]],
  ]);
}

/** The first bound in full, then all of them as a table. */
export function boundLines(bounds: readonly Bound[], paint: ChalkInstance): string[] {
  const [{ device, blocking, tile, limits, ...best }] = bounds;
  const [gflops, peak] = [best.gflops, best.peakGflops].map((each) => formatCell(Math.round(each)));
  const subject = `${blocking.type.toUpperCase()}GEMM on the ${deviceNamed(device).title}`;
  const allowed = (Object.keys(limits) as BoundResource[]).map((resource) => {
    return [RESOURCE_NAMES[resource], percent(limits[resource])];
  });
  return [
    paint.bold(`${subject}: at most ${percent(best.share)} of peak, ${gflops} of ${peak} GFLOPS`),
    `limited by ${RESOURCE_NAMES[best.limitedBy]}`,
    '',
    `${blocking.rows}x${blocking.columns} per thread, ${tile.join('x')} per block of ${blocking.threads}, ${blocking.loadBits}-bit shared loads`,
    `${best.registers} registers, ${formatCell(best.sharedBytes)} B shared, ${formatCell(best.activeThreads)} threads per SM`,
    '',
    ...formatTable({ headings: ['resource', 'allows'], rows: allowed }, paint),
    '',
    ...formatTable(widthTable(bounds), paint),
  ];
}
