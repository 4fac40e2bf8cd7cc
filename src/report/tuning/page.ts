/** A sweep's results as one HTML page. */
import { groupBy } from '../../support/group.js';
import {
  timedCandidates,
  type TimedCandidate,
  type TuningResults,
} from '../../apps/tune/results.js';
import {
  card,
  columns,
  headlines,
  markup,
  page,
  tableMarkup,
  type HtmlContent,
  type Markup,
} from '../html.js';
import { barChart, chartMarkup, xyChart, type Axis, type PlotPoint } from '../plot.js';
import * as tables from './tables.js';

const HEIGHT = 230;
const TABLE_ROWS = 500;
const MOST_DOTS = 1000;
/** With more values than this, a parameter's axis is a scale rather than a row of names. */
const MOST_NAMED_VALUES = 12;
/** Times that span more than this factor go on a logarithmic axis. */
const WIDE_SPREAD = 20;

function thinned<Item>(items: readonly Item[]): Item[] {
  const stride = Math.ceil(items.length / MOST_DOTS);
  return items.filter((_, position) => position % stride === 0);
}

function funnelChart({ funnel }: TuningResults, correct: number): Markup {
  const bars = [
    { label: 'all points', value: funnel.points },
    ...funnel.stages.map(({ constraint, remaining }) => ({ label: constraint, value: remaining })),
    { label: 'built and correct', value: correct, highlight: true },
  ];
  return chartMarkup(barChart, { x: { label: 'points left, logarithmic', log: true }, bars });
}

function rankChart(timed: readonly TimedCandidate[], y: Axis): Markup {
  const points = thinned(timed.map(({ microseconds }, rank) => ({ x: rank + 1, y: microseconds })));
  const series = [{ name: 'time', points }];
  return chartMarkup(xyChart, { height: HEIGHT, x: { label: 'rank' }, y, series });
}

function parameterCard(name: string, timed: readonly TimedCandidate[], y: Axis): HtmlContent {
  const valueOf = ({ parameters }: TimedCandidate): string | number | boolean => parameters[name];
  const fastest = [...groupBy(timed, valueOf).values()].map(([first]) => first);
  if (fastest.length < 2) return undefined;
  fastest.sort((a, b) => Number(valueOf(a)) - Number(valueOf(b)) || a.index - b.index);
  const isScale =
    fastest.length > MOST_NAMED_VALUES &&
    fastest.every((each) => typeof valueOf(each) === 'number');
  const pointOf = (each: TimedCandidate): PlotPoint => {
    return { x: (isScale ? Number : String)(valueOf(each)), y: each.microseconds };
  };
  const series = [
    { name: 'fastest', points: thinned(fastest).map(pointOf) },
    {
      name: 'others',
      points: thinned(timed.filter((each) => !fastest.includes(each))).map(pointOf),
      style: 'dots',
    },
  ] as const;
  return card(name, chartMarkup(xyChart, { height: HEIGHT, x: { label: name }, y, series }));
}

export function tuningPage(results: TuningResults): string {
  const { funnel, candidates } = results;
  const timed = timedCandidates(results);
  const [best, worst] = [timed.at(0), timed.at(-1)];
  const failures = candidates.length - timed.length;
  const spread = best && worst ? worst.microseconds / best.microseconds : 1;
  const time = { label: tables.timeHeading(results), log: spread > WIDE_SPREAD };
  const body = [
    markup`<h2>${best ? tables.settingsText(best.parameters) : 'No candidate is correct'}</h2>`,
    markup`<p class="quiet">${results.source} ${tables.settingsText(results.constants)}<br>${tables.methodText(results)}</p>`,
    headlines([
      { value: best?.microseconds ?? 'none', caption: `${time.label} for the fastest` },
      { value: `${spread.toFixed(2)}×`, caption: 'slowest to fastest' },
      { value: funnel.points, caption: funnel.exact ? 'points' : 'points, about' },
      { value: timed.length, caption: 'correct', tone: 'good' },
      { value: failures, caption: 'failed', tone: failures > 0 ? 'bad' : undefined },
    ]),
    columns(
      card('Pruning funnel', funnelChart(results, timed.length)),
      funnel.stages.length > 0 && card('Constraints', tableMarkup(tables.funnelTable(funnel))),
      best && card('Time by rank', rankChart(timed, time)),
      tables.parameterNames(results).map((name) => parameterCard(name, timed, time)),
    ),
    best && card('Ranking', tableMarkup(tables.rankingTable(results, TABLE_ROWS))),
    failures > 0 && card('Failures', tableMarkup(tables.failureTable(results, TABLE_ROWS))),
  ];
  return page(`warpas tune: ${results.space}`, body);
}
