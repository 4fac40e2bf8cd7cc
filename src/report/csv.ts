import { stringify } from 'csv-stringify/sync';
import { printable } from '../support/text.js';
import type { Table } from './table.js';

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
export function formatCsv({ headings, rows }: Table): string {
  return stringify([headings, ...rows], { escape_formulas: true, cast: { string: printable } });
}
