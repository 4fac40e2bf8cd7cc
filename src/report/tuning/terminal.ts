import type { ChalkInstance } from 'chalk';
import { plural, printable } from '../../support/text.js';
import { timedCandidates, type Funnel, type TuningResults } from '../../apps/tune/results.js';
import { spacedTable } from '../table.js';
import * as tables from './tables.js';

const CANDIDATES_SHOWN = 10;
const CAUSES_SHOWN = 5;

export function funnelLines(funnel: Funnel, paint: ChalkInstance): string[] {
  return [paint.bold(tables.funnelText(funnel)), ...spacedTable(tables.funnelTable(funnel), paint)];
}

export function tuningLines(results: TuningResults, paint: ChalkInstance): string[] {
  const { funnel, shard, candidates } = results;
  const timed = timedCandidates(results);
  const part = shard ? `Shard ${shard.number} of ${shard.count}: ` : '';
  const counts = `${part}${plural(candidates.length, 'candidate')}, ${timed.length} correct`;
  return [
    ...funnelLines(funnel, paint),
    '',
    paint.bold(counts),
    printable(tables.methodText(results)),
    ...spacedTable(tables.rankingTable(results, CANDIDATES_SHOWN), paint),
    ...spacedTable(tables.failureTable(results, CAUSES_SHOWN), paint),
    ...timed.slice(0, 1).flatMap(({ defines }) => {
      return ['', `${paint.bold('Fastest:')} ${printable(tables.defineFlags(defines))}`];
    }),
  ];
}
