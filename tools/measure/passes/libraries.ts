/**
 * Tries the passes on NVIDIA's code, which is too varied to run, with the checkers as judges:
 * `npx tsx tools/measure/passes/libraries.ts LIBRARY sm_NN [STRIDE]` takes every STRIDE-th kernel.
 */
import { parseArch } from '../../../src/target/arch.js';
import { machineOf } from '../../../src/target/machine.js';
import { optimiseKernel } from '../../../src/apps/opt/optimise.js';
import { stripSchedule } from '../../../src/apps/opt/strip.js';
import { runPasses } from '../../../src/passes/pipeline.js';
import { groupBy } from '../../../src/support/group.js';
import { kernelsIn } from '../check/corpus.js';
import { errorsOf } from './trials.js';

const [library, chip, stride = '1'] = process.argv.slice(2);
if (chip === undefined) throw new Error('give a library and a chip, such as `cublas sm_86`');
const arch = parseArch(chip);

const outcomes: string[] = [];
for (const { file, kernel } of kernelsIn(library, arch, Number(stride))) {
  const outcome = optimiseKernel(kernel, machineOf(arch));
  const reason = outcome.changed ? 'faster' : outcome.reason;
  const problems = errorsOf(runPasses(stripSchedule(kernel)));
  if (reason.startsWith('the result')) problems.push(reason);
  outcomes.push(reason.split(':')[0]);
  if (problems.length === 0) continue;
  console.log(`${file} ${kernel.name}: ${problems[0]}`);
  process.exitCode = 1;
}
for (const [outcome, all] of groupBy(outcomes, (each) => each))
  console.log(`${all.length} ${outcome}`);
