/**
 * Puts every CUDA C test program through `opt`, and again through the control-code passes, and
 * compares the results bit for bit: `npx tsx tools/measure/passes/programs.ts [sm_NN…]`.
 */
import { parseArch } from '../../../src/target/arch.js';
import { CHIPS, programsFor } from '../../fixtures/programs/catalogue.js';
import { tryProgram } from './trials.js';

const asked = process.argv.slice(2);

for (const arch of (asked.length > 0 ? asked : CHIPS).map(parseArch)) {
  const trials = programsFor(arch).map((program) => tryProgram(program, arch));
  const problems = trials.flatMap((trial) => trial.problems);
  const changed = trials.filter(({ report }) => report.changed).length;
  for (const problem of problems) console.log(problem);
  console.log(
    `${arch}: ${trials.length} programs, ${changed} changed by opt, ${problems.length} problems`,
  );
  if (problems.length > 0) process.exitCode = 1;
}
