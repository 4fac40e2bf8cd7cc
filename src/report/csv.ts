import { stringify } from 'csv-stringify/sync';
import type { Table } from './table.js';

/** A spreadsheet runs text that starts with one of these as a formula. */
const FORMULA_START = /^[=+\-@\t\r]/;

export function formatCsv({ headings, rows }: Table): string {
  const string = (text: string): string => (FORMULA_START.test(text) ? `'${text}` : text);
  return stringify([headings, ...rows], { cast: { string } });
}
