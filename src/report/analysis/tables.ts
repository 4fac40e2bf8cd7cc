/** The tables of an analysis, shared by the terminal and the HTML page. */
import type { Analysis } from '../../api/analyze.js';
import type { AnalysisDiff } from '../../analysis/compare.js';
import { figureNamed } from '../../analysis/figures.js';
import type { MemorySite, TrafficSpace } from '../../analysis/launch.js';
import type { KernelAnalysis } from '../../analysis/types.js';
import { demangle } from '../../object/demangle.js';
import { shortName } from '../../object/kernel-choice.js';
import { opcodeFor } from '../../target/traits.js';
import { hex, plural } from '../../support/text.js';
import { sourceText } from '../source-line.js';
import { formatCell, percent, withoutEmptyColumns, type Table } from '../table.js';
import { rangeText, SITE_WORDS } from './facts.js';

const RANKING_COLUMNS = new Map([
  ['loop.bankConflicts', 'loop conflicts'],
  ['loop.instructions', 'loop size'],
  ['loop.ffma', 'loop FFMA'],
  ['bankConflicts', 'all conflicts'],
  ['registers', 'registers'],
  ['spills', 'spills'],
]);

export function totalsText({ kernels }: Analysis): string {
  const instructions = kernels.reduce((sum, kernel) => sum + kernel.instructions, 0);
  const affected = kernels.filter(({ loops }) => loops[0]?.bankConflicts > 0).length;
  const counts = `${plural(kernels.length, 'kernel')}, ${plural(instructions, 'instruction')}`;
  return `${counts}; ${formatCell(affected)} with register bank conflicts in the hottest loop`;
}

export function rankingTable({ kernels, ranking, sortedBy }: Analysis, rows: number): Table {
  const names = [...new Set([...RANKING_COLUMNS.keys(), sortedBy])].filter(
    (name) => name !== 'occupancy',
  );
  const figures = names.map(figureNamed);
  return {
    headings: [
      'kernel',
      'chip',
      ...names.map((name) => RANKING_COLUMNS.get(name) ?? name),
      'occupancy',
    ],
    rows: ranking.slice(0, rows).map((index) => {
      const kernel = kernels[index];
      const values = figures.map((figure) => figure.of(kernel));
      // Instances of a template often differ only at the end, so the name is given whole.
      return [demangle(kernel.name), kernel.arch, ...values, percent(kernel.occupancy.share, 0)];
    }),
  };
}

export function loopTable({ loops }: KernelAnalysis, rows: number): Table {
  return withoutEmptyColumns({
    headings: [
      'loop',
      'depth',
      'instructions',
      opcodeFor('singleProduct'),
      'conflicts',
      'hits',
      'slots',
      'stalls',
      'live',
      'source',
    ],
    rows: loops
      .slice(0, rows)
      .map((loop) => [
        rangeText(loop),
        loop.depth,
        loop.instructions,
        loop.ffma,
        loop.bankConflicts,
        loop.reuseHits,
        loop.slots,
        loop.stalls,
        loop.registerPressure,
        sourceText(loop.source),
      ]),
  });
}

export function siteTable(sites: readonly MemorySite[], space: TrafficSpace): Table {
  return withoutEmptyColumns({
    headings: [
      'address',
      'instruction',
      'requests',
      `${SITE_WORDS[space].unit} each`,
      'at best',
      'source',
    ],
    rows: sites.map((site) => [
      hex(site.address),
      site.instruction,
      site.requests,
      site.transactions / site.requests,
      site.fewest / site.requests,
      sourceText(site.source),
    ]),
  });
}

export function comparisonText({ changed, unchanged, added, removed }: AnalysisDiff): string {
  const others = `${unchanged} unchanged, ${added.length} added, ${removed.length} removed`;
  return `${plural(changed.length, 'kernel')} changed, ${others}`;
}

/** The kernels with the most figures that got worse come first. */
export function comparisonTable({ changed }: AnalysisDiff, kernels: number): Table {
  const worse = ({ changes }: (typeof changed)[number]): number =>
    changes.filter(({ better }) => !better).length;
  const shown = changed.toSorted((a, b) => worse(b) - worse(a)).slice(0, kernels);
  return {
    headings: ['kernel', 'figure', 'before', 'after', 'change', ''],
    rows: shown.flatMap(({ name, arch, changes }) =>
      changes.map(({ figure, before, after, better }, position) => [
        position === 0 ? `${shortName(name)} (${arch})` : '',
        figure,
        before,
        after,
        (after > before ? '+' : '') + formatCell(after - before),
        better ? 'better' : 'worse',
      ]),
    ),
  };
}
