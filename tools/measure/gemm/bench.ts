/**
 * Sets our SGEMM loops beside cuBLAS's and nvcc's, by counted slots and by simulated cycles:
 * `npx tsx tools/measure/gemm/bench.ts [--maxas PATH/TO/maxas/sgemm] [sm_NN…]`.
 */
import { parseArgs } from 'node:util';
import chalk from 'chalk';
import { parseArch } from '../../../src/target/arch.js';
import { formatTable, type TableCell } from '../../../src/report/table.js';
import { contendersOn, CUBLAS_KERNELS } from './contenders.js';

const { values, positionals } = parseArgs({
  options: { maxas: { type: 'string' } },
  allowPositionals: true,
});
const chips = (positionals.length > 0 ? positionals : Object.keys(CUBLAS_KERNELS)).map(parseArch);

const rows: TableCell[][] = [];
for (const arch of chips) {
  for (const each of await contendersOn(arch, values.maxas)) {
    const { name, warps, slots, conflicts, hits, simulatedCycles } = each;
    rows.push([arch, name, warps, slots, conflicts, hits, Number(simulatedCycles.toFixed(1))]);
  }
}
const headings = [
  'Chip',
  'Per 512 FFMAs',
  'Warps',
  'Slots',
  'Conflicts',
  'Hits',
  'Simulated cycles',
];
console.log(formatTable({ headings, rows }, chalk).join('\n'));
