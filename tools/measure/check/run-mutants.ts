/**
 * Counts how many seeded mutants fault in the simulator, and how many of those the checker catches.
 *
 *   npx tsx tools/measure/check/run-mutants.ts --count 500 sm_35 sm_50 sm_61 sm_70 sm_75 sm_86 sm_90
 */
import { parseArgs } from 'node:util';
import { parseArch } from '../../../src/target/arch.js';
import { groupBy } from '../../../src/support/group.js';
import { mutantsOf, type Outcome } from './mutants.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { count: { type: 'string', default: '200' }, seed: { type: 'string', default: '1' } },
});

function tally(outcomes: readonly Outcome[]): Record<string, number> {
  const faulting = outcomes.filter(({ fault }) => fault !== undefined);
  return {
    mutants: outcomes.length,
    'fault in the simulator': faulting.length,
    'caught as errors': faulting.filter(({ verdict }) => verdict === 'error').length,
    'caught as warnings': faulting.filter(({ verdict }) => verdict === 'warning').length,
    'errors with no fault': outcomes.filter((each) => !each.fault && each.verdict === 'error')
      .length,
  };
}

const outcomes = positionals.flatMap((arch) => {
  return [...mutantsOf(parseArch(arch), Number(values.count), Number(values.seed))];
});
const rows = [...groupBy(outcomes, ({ kind }) => kind), ['all', outcomes] as const];
console.table(Object.fromEntries(rows.map(([kind, some]) => [kind, tally(some)])));
for (const { kind, place, fault, verdict } of outcomes) {
  if (fault === undefined || verdict === 'error') continue;
  console.log(`${verdict ?? 'MISSED'}: ${kind} in ${place}; the simulator says ${fault}`);
  if (verdict === undefined) process.exitCode = 1;
}
