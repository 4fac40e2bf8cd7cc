/**
 * Times our SGEMM ladder on a simulated RTX A6000, beside what Simon Boehm measured on a real one
 * for his kernels of the same designs: `npx tsx tools/measure/timing/bench-ladder.ts`. Needs nvcc.
 */
import chalk from 'chalk';
import { formatTable } from '../../../src/report/table.js';
import { ladderGflops, RUNGS } from './ladder.js';

const rows = RUNGS.map((rung) => {
  const simulated = ladderGflops(rung, 4096);
  return [rung.name, Math.round(simulated), rung.measuredGflops, simulated / rung.measuredGflops];
});
const headings = ['Kernel', 'Simulated GFLOPS', 'Measured', 'Ratio'];
console.log(formatTable({ headings, rows }, chalk).join('\n'));
