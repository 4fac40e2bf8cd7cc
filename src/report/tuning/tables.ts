/** The tables and wording of a sweep's results, shared by the terminal, CSV and HTML. */
import { groupBy } from '../../support/group.js';
import { plural } from '../../support/text.js';
import {
  timedCandidates,
  type Funnel,
  type TimedCandidate,
  type TuningCandidate,
  type TuningResults,
} from '../../apps/tune/results.js';
import { shellWord } from '../../apps/tune/shards.js';
import { percent, tableOf, withoutEmptyColumns, type Table, type TableColumn } from '../table.js';

type CandidateColumn = TableColumn<TuningCandidate>;

export function parameterNames({ candidates }: TuningResults): string[] {
  return Object.keys(candidates.at(0)?.parameters ?? {});
}

function parameterColumns(results: TuningResults): CandidateColumn[] {
  return parameterNames(results).map((name) => [
    name,
    ({ parameters: { [name]: value } }) => (typeof value === 'number' ? value : String(value)),
  ]);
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
  return tableOf(stages, [
    ['constraint', (stage) => stage.constraint],
    ['in the loop of', (stage) => stage.after],
    ['tested', (stage) => stage.tested],
    ['rejected', (stage) => stage.tested - stage.passed],
    [`points left${exact ? '' : ', about'}`, (stage) => stage.remaining],
  ]);
}

export function rankingTable(results: TuningResults, rows: number): Table {
  const table = tableOf(timedCandidates(results).slice(0, rows), [
    ['rank', (_, row) => row + 1],
    ...parameterColumns(results),
    [timeHeading(results), (candidate) => candidate.microseconds.toFixed(2)],
    ['GFLOPS', (candidate) => Math.round(candidate.gflops)],
    ['registers', (candidate) => candidate.registers],
    ['occupancy', (candidate) => percent(candidate.occupancy, 0)],
    ['loop conflicts', (candidate) => candidate.loop?.bankConflicts],
  ]);
  return withoutEmptyColumns(table);
}

/** One row for each cause. Messages that differ only in their numbers count as one. */
export function failureTable({ candidates }: TuningResults, rows: number): Table {
  const failed = candidates.filter((each) => each.status === 'failed');
  const causes = groupBy(
    failed,
    ({ stage, message }) => stage + message.replace(/-?\d[\w.+-]*/g, ''),
  );
  const commonestFirst = [...causes.values()].sort((a, b) => b.length - a.length);
  return tableOf(commonestFirst.slice(0, rows), [
    ['failed', (group) => group.length],
    ['stage', ([first]) => first.stage],
    ['first', ([first]) => settingsText(first.parameters)],
    ['message', ([first]) => first.message],
  ]);
}

/** Every candidate, for a spreadsheet. */
export function fullTable(results: TuningResults): Table {
  const figures = ['microseconds', 'gflops', 'registers', 'sharedBytes', 'occupancy'] as const;
  const loopFigures = ['instructions', 'slots', 'ffma', 'bankConflicts', 'reuseHits'] as const;
  const whenTimed = (...[heading, cellOf]: TableColumn<TimedCandidate>): CandidateColumn => {
    return [heading, (each, row) => (each.status === 'ok' ? cellOf(each, row) : undefined)];
  };
  return tableOf(results.candidates, [
    whenTimed('rank', (_, row) => row + 1),
    ['index', (each) => each.index],
    ...parameterColumns(results),
    ['status', (each) => each.status],
    ['backend', () => results.backend],
    ...figures.map((name) => whenTimed(name, (each) => each[name])),
    ...loopFigures.map((name) => whenTimed(`loop.${name}`, (each) => each.loop?.[name])),
    ['stage', (each) => (each.status === 'failed' ? each.stage : undefined)],
    ['message', (each) => (each.status === 'failed' ? each.message : undefined)],
  ]);
}
