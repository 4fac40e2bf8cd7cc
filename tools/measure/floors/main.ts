/**
 * Says, for each chip, where our code is tighter than NVIDIA's, and what our stalls cost.
 *
 *   npx tsx tools/measure/floors/main.ts [--arch sm_75,sm_86] [--checkout DIR] [--library curand13] [--unproven]
 *   npx tsx tools/measure/floors/main.ts --arch sm_86 kernel.cubin ...
 *   npx tsx tools/measure/floors/main.ts --arch sm_86 --show 'RAW R IMAD.WIDE'
 *
 * `--checkout` judges the scheduler of another checkout. `--library` recomputes that library in place of
 * the usual ones. `--unproven` also lists tighter pairs whose floors do not count. `--show` prints the
 * floors and habits whose names match.
 */
import { parseArgs } from 'node:util';
import { fileSource } from '../../../src/object/byte-source.js';
import { isLibrary } from '../../reference/libraries.js';
import { functionsOf } from './code.js';
import { formatViolation, judge, type Verdict, type Violation } from './judge.js';
import { CHIPS } from './layouts.js';
import { Limits } from './limits.js';
import { referenceFor, type Origin, type Reference } from './reference.js';
import { recompute, shippedCode } from './scheduler.js';

const { values, positionals: cubins } = parseArgs({
  allowPositionals: true,
  options: {
    arch: { type: 'string' },
    checkout: { type: 'string' },
    library: { type: 'string', multiple: true },
    unproven: { type: 'boolean', default: false },
    show: { type: 'string' },
  },
});

function originNamed(name: string): Origin {
  if (name === 'programs' || isLibrary(name)) return name;
  throw new Error(`there is no library \`${name}\``);
}

function count(violations: readonly Violation[]): string {
  const instances = violations.reduce((sum, each) => sum + each.instances, 0);
  return `${violations.length} kinds (${instances} instances)`;
}

function print(title: string, verdict: Verdict, cost = ''): void {
  const { functions, instructions, compared, comparedKinds, tighter, broken, cleared, unproven } =
    verdict;
  console.log(`${title}: tighter ${count(tighter)}, habits broken ${count(broken)}${cost}`);
  console.log(
    `  ${functions} functions, ${instructions} instructions, ${compared} pairs of ${comparedKinds} kinds compared`,
  );
  console.log(
    `  the search cleared ${cleared} kinds; ${count(unproven)} are below floors that do not count`,
  );
  const waited = tighter.filter(({ rule }) => /^(signal|\w+\+wait) /.test(rule));
  console.log(`  of the tighter pairs, ${count(waited)} have a scoreboard wait as well`);
  for (const each of [...tighter, ...broken]) console.log(`    ${formatViolation(each)}`);
  if (values.unproven)
    for (const each of unproven) console.log(`    unproven: ${formatViolation(each)}`);
  if (tighter.length + broken.length > 0) process.exitCode = 1;
}

function show({ chip, survey }: Reference, pattern: RegExp): void {
  const limits = new Limits(survey);
  const matching = (table: object): string[] =>
    Object.keys(table)
      .filter((name) => pattern.test(name))
      .sort();
  console.log(`${chip}: ${survey.functions} functions, ${survey.instructions} instructions`);
  for (const pair of matching(survey.floors)) {
    const { straight = '-', overJump = '-', seen, reachedIn } = survey.floors[pair];
    const limit = limits.of(pair);
    const held = limit ? `held to ${limit.cycles}, ${limit.ground}` : 'does not count';
    console.log(
      `  ${pair}: ${straight} in ${reachedIn} functions, ${overJump} over a branch, seen ${seen} times; ${held}`,
    );
  }
  for (const name of matching(survey.habits)) {
    const { kept, broken } = survey.habits[name];
    console.log(
      `  ${name}: ${kept} of ${kept + broken}; ${limits.isHabit(name) ? 'counts' : 'does not count'}`,
    );
  }
}

async function judgeScheduler(reference: Reference): Promise<void> {
  const { chip, originals, stalls } = reference;
  if (originals.length === 0) {
    console.log(`${chip}: these libraries have no code for this chip`);
    return;
  }
  const verdict = judge(reference, await recompute(originals, values.checkout));
  print(
    `${chip} recomputed`,
    verdict,
    `, stalls ${(verdict.stalls / stalls).toFixed(3)} of ptxas's`,
  );
  print(`${chip} starter and GEMM`, judge(reference, await shippedCode(chip, values.checkout)));
}

const chips = values.arch?.split(',') ?? CHIPS;
const unknown = chips.find((chip) => !(CHIPS as readonly string[]).includes(chip));
if (unknown !== undefined) throw new Error(`${unknown} is not one of ${CHIPS.join(', ')}`);
if (cubins.length > 0 && chips.length !== 1) throw new Error("give the cubins' chip with --arch");
const origins = values.library?.map(originNamed);

for (const chip of chips) {
  const reference = referenceFor(chip, origins);
  if (values.show !== undefined) show(reference, new RegExp(values.show));
  else if (cubins.length === 0) await judgeScheduler(reference);
  else
    print(
      chip,
      judge(
        reference,
        cubins.flatMap((path) => functionsOf(fileSource(path))),
      ),
    );
}
