/**
 * What NVIDIA's own code was seen to do, as `tools/derive/rules` writes it into `isa-tables/evidence`.
 *
 * A file has sections, a section has a row for each earlier instruction, and a row has an entry for
 * each later one. Rows are parsed when they are first asked for.
 */
import { packageText } from '../support/package-files.js';
import type { Dependence } from './latencies.js';
import type { Machine } from './machine.js';
import { memoised } from '../support/memo.js';

/** `FADD 4! 120/3456`, or with no cycles `STG 18/20`. */
export interface Observation {
  /** The shortest gap. */
  readonly cycles: number;
  /** The compiler stalled for just that gap in many different places. */
  readonly isAttested: boolean;
  /** How many sightings had that gap, or that habit, and how many there were. */
  readonly times: number;
  readonly total: number;
}

export type EvidenceRow = ReadonlyMap<string, Observation>;

const ENTRY = /^(\S+) (?:(\d+)(!?) )?(\d+)\/(\d+)$/;

function parseRow(text: string): EvidenceRow {
  return new Map(
    text.split(', ').map((entry) => {
      const [, later, cycles, mark, times, total] = ENTRY.exec(entry) as RegExpExecArray;
      const counts = { times: Number(times), total: Number(total) };
      return [later, { cycles: Number(cycles ?? 0), isAttested: mark === '!', ...counts }];
    }),
  );
}

/** By section and earlier instruction. */
type Rows = Map<string, string | EvidenceRow>;

function readRows(name: string): Rows {
  const rows: Rows = new Map();
  let section = '';
  for (const line of packageText(`isa-tables/evidence/${name}.txt`).split('\n')) {
    const arrow = line.indexOf(' > ');
    if (line.startsWith('[')) section = line;
    else if (arrow > 0 && !line.startsWith('#'))
      rows.set(section + line.slice(0, arrow), line.slice(arrow + 3));
  }
  return rows;
}

const rowsOf = memoised(readRows);

function rowIn(name: string, key: string): EvidenceRow | undefined {
  const rows = rowsOf(name);
  let row = rows.get(key);
  if (typeof row === 'string') rows.set(key, (row = parseRow(row)));
  return row;
}

/** The row of the first of the chip's files that has one. */
export function observedRow(
  machine: Machine,
  section: string,
  earlier: string,
): EvidenceRow | undefined {
  for (const name of machine.evidence) {
    const row = rowIn(name, `[${section}]${earlier}`);
    if (row !== undefined) return row;
  }
  return undefined;
}

export function observed(
  machine: Machine,
  section: string,
  earlier: string,
  later: string,
): Observation | undefined {
  for (const name of machine.evidence) {
    const observation = rowIn(name, `[${section}]${earlier}`)?.get(later);
    if (observation !== undefined) return observation;
  }
  return undefined;
}

export function sectionOf({ kind, file, variant }: Dependence): string {
  return `${kind} ${file}${variant ? ` ${variant}` : ''}`;
}

/** The section that sums up another by class. It has only attested floors. */
export function byClass(section: string): string {
  return `${section}, by class`;
}
