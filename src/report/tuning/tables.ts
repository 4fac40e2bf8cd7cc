/** The tables and wording of a sweep's results, shared by the terminal, CSV and HTML. */
import { groupBy } from '../../support/group.js';
import { plural } from '../../support/text.js';
import {
  timedCandidates,
  type TuningCandidate,
  type TuningResults,
} from '../../apps/tune/results.js';
import { shellWord } from '../../apps/tune/shards.js';
import type { Funnel } from '../../apps/tune/space/prune.js';
import { percent, withoutEmptyColumns, type TableCell, type Table } from '../table.js';

export function parameterNames({ candidates }: TuningResults): string[] {
  return Object.keys(candidates.at(0)?.parameters ?? {});
}

function parameterCells({ parameters }: TuningCandidate, names: readonly string[]): TableCell[] {
  return names.map((name) =>
    typeof parameters[name] === 'number' ? parameters[name] : String(parameters[name]),
  );
}

function settingsOf(values: TuningCandidate['defines']): string[] {
  return Object.entries(values).map(([name, value]) => `${name}=${value}`);
}

export function settingsText(values: TuningCandidate['defines']): string {
  return settingsOf(values).join(' ');
}

/** To be pasted into a command line. */
export function defineFlags(values: TuningCandidate['defines']): string {
  return settingsOf(values)
    .map((setting) => `-D ${shellWord(setting)}`)
    .join(' ');
}

export function timeHeading({ backend }: TuningResults): string {
  return backend === 'sim' ? 'simulated µs' : 'µs';
}

export function methodText({ backend, device, arch, reference }: TuningResults): string {
  const timing =
    backend === 'sim' ? `simulated by the timing model for ${device}` : `measured on ${device}`;
  const check = reference === 'expect' ? "the space's expected values" : 'the first candidate only';
  return `${arch} times are ${timing}; results were checked against ${check}.`;
}

export function funnelText({ points, exact, survivors }: Funnel): string {
  return `${exact ? '' : 'About '}${plural(points, 'point')}, ${plural(survivors, 'survivor')}`;
}

export function funnelTable({ stages, exact }: Funnel): Table {
  return {
    headings: [
      'constraint',
      'in the loop of',
      'tested',
      'rejected',
      `points left${exact ? '' : ', about'}`,
    ],
    rows: stages.map(({ constraint, after, tested, passed, remaining }) => [
      constraint,
      after,
      tested,
      tested - passed,
      remaining,
    ]),
  };
}

export function rankingTable(results: TuningResults, rows: number): Table {
  const names = parameterNames(results);
  return withoutEmptyColumns({
    headings: [
      'rank',
      ...names,
      timeHeading(results),
      'GFLOPS',
      'registers',
      'occupancy',
      'loop conflicts',
    ],
    rows: timedCandidates(results)
      .slice(0, rows)
      .map((candidate, rank) => [
        rank + 1,
        ...parameterCells(candidate, names),
        candidate.microseconds.toFixed(2),
        Math.round(candidate.gflops),
        candidate.registers,
        percent(candidate.occupancy, 0),
        candidate.loop?.bankConflicts,
      ]),
  });
}

/** One row for each cause. Messages that differ only in their numbers count as one. */
export function failureTable({ candidates }: TuningResults, rows: number): Table {
  const failed = candidates.filter((each) => each.status === 'failed');
  const causes = groupBy(
    failed,
    ({ stage, message }) => stage + message.replace(/-?\d[\w.+-]*/g, ''),
  );
  return {
    headings: ['failed', 'stage', 'first', 'message'],
    rows: [...causes.values()]
      .sort((a, b) => b.length - a.length)
      .slice(0, rows)
      .map((group) => [
        group.length,
        group[0].stage,
        settingsText(group[0].parameters),
        group[0].message,
      ]),
  };
}

/** Every candidate, for a spreadsheet. */
export function fullTable(results: TuningResults): Table {
  const names = parameterNames(results);
  const figures = ['microseconds', 'gflops', 'registers', 'sharedBytes', 'occupancy'] as const;
  const loopFigures = ['instructions', 'slots', 'ffma', 'bankConflicts', 'reuseHits'] as const;
  const outcome = ['status', 'backend', ...figures, ...loopFigures.map((name) => `loop.${name}`)];
  return {
    headings: ['rank', 'index', ...names, ...outcome, 'stage', 'message'],
    rows: results.candidates.map((candidate, rank) => {
      const timed = candidate.status === 'ok' ? candidate : undefined;
      const failed = candidate.status === 'failed' ? candidate : undefined;
      return [
        timed && rank + 1,
        candidate.index,
        ...parameterCells(candidate, names),
        candidate.status,
        results.backend,
        ...figures.map((name) => timed?.[name]),
        ...loopFigures.map((name) => timed?.loop?.[name]),
        failed?.stage,
        failed?.message,
      ];
    }),
  };
}
