import type { ChalkInstance } from 'chalk';
import { demangle } from '../object/demangle.js';
import type { KernelReport } from '../apps/opt/cubin.js';
import type { Figures } from '../apps/opt/figures.js';
import { printable } from '../support/text.js';
import { formatTable, percent } from './table.js';

const ROWS: readonly [label: string, figure: (figures: Figures) => number | undefined][] = [
  ['registers', ({ registers }) => registers],
  ['main loop: issue slots', ({ loop }) => loop?.slots],
  ['main loop: sum of stalls', ({ loop }) => loop?.stalls],
  ['main loop: bank conflicts', ({ loop }) => loop?.bankConflicts],
  ['main loop: FFMA reuse hits', ({ loop }) => loop?.ffmaReuseHits],
  ['main loop: simulated cycles', ({ loop }) => loop && Math.round(loop.simulatedCycles)],
];

/** One line for a kernel that was left alone, and a table for one that was not. */
export function formatOptimisation(report: KernelReport, paint: ChalkInstance): string[] {
  const { before, after, reason = '' } = report;
  const name = paint.bold(printable(demangle(report.name)));
  if (!report.changed) return [`${name}: left as it was, because ${printable(reason)}`];
  const saved = percent(1 - after.simulatedCycles / before.simulatedCycles);
  const rows = ROWS.map(([label, figure]) => [label, figure(before), figure(after)]);
  const table = {
    headings: ['', 'before', 'after'],
    rows: rows.filter(([, old]) => old !== undefined),
  };
  const heading = `${name}: ${paint.green(`${saved} fewer simulated cycles`)}, proved equal`;
  return [heading, ...formatTable(table, paint).map((line) => `  ${line}`)];
}
