/** Prints the model's error on the hardware measurements: `npx tsx tools/measure/timing/validate.ts [CSV]`. */
import chalk from 'chalk';
import { formatTable, percent, type TableCell } from '../../../src/report/table.js';
import { groupBy } from '../../../src/support/group.js';
import { errorOf, readMeasurements, summarise } from './measurements.js';

const measurements = await readMeasurements(process.argv[2]);
const scored = measurements.map((each) => ({ ...each, error: errorOf(each) }));

function rowOf(name: string, members: readonly { error: number }[]): TableCell[] {
  const { rows, median, withinFivePercent, worst } = summarise(members.map(({ error }) => error));
  return [name, rows, percent(median), percent(withinFivePercent), percent(worst)];
}

const fitted = scored.filter(({ heldOut }) => !heldOut);
const heldOut = scored.filter((each) => each.heldOut);
const experiments = groupBy(heldOut, ({ experiment }) => `  ${experiment}`);
const rows = [
  rowOf('fitted', fitted),
  rowOf('held out', heldOut),
  ...[...experiments].map(([name, members]) => rowOf(name, members)),
];
const headings = ['', 'Rows', 'Median error', 'Within 5%', 'Worst'];
console.log(formatTable({ headings, rows }, chalk).join('\n'));
