/**
 * Counts the checker's false alarms and warnings on correct code, for each chip.
 *
 *   npx tsx tools/measure/check/run-survey.ts --arch sm_50,sm_86 --sample 200 cublas cublaslt programs
 */
import { parseArgs } from 'node:util';
import { parseArch } from '../../../src/target/arch.js';
import { survey } from './survey.js';

const SHOWN_ERRORS = 10;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    arch: { type: 'string', default: 'sm_50,sm_60,sm_61,sm_70,sm_75,sm_80,sm_86,sm_90' },
    sample: { type: 'string', default: 'Infinity' },
  },
});

for (const arch of values.arch.split(',').map(parseArch)) {
  const { kernels, instructions, errors, warnings } = survey(
    positionals,
    arch,
    Number(values.sample),
  );
  const count = Object.values(warnings).reduce((sum, each) => sum + each, 0);
  const rate = ((1000 * count) / instructions).toFixed(2);
  console.log(`${arch}: ${kernels} kernels, ${instructions} instructions, ${errors.length} errors`);
  console.log(`  ${count} warnings, ${rate} per 1,000 instructions: ${JSON.stringify(warnings)}`);
  for (const error of errors.slice(0, SHOWN_ERRORS)) console.log(`  ${error}`);
  if (errors.length > 0) process.exitCode = 1;
}
