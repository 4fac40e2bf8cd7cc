/** The main loops of compiled SGEMMs before and after `opt`: `npx tsx tools/measure/passes/sgemm-figures.ts [sm_NN…]`. */
import chalk from 'chalk';
import { parseArch } from '../../../src/target/arch.js';
import type { MainLoopFigures } from '../../../src/apps/opt/figures.js';
import { formatTable } from '../../../src/report/table.js';
import { SGEMMS, tryProgram } from './trials.js';

const asked = process.argv.slice(2);
const FIGURES: (keyof MainLoopFigures)[] = [
  'ffmaBankConflicts',
  'ffmaReuseHits',
  'stalls',
  'simulatedCycles',
];

const rows = (asked.length > 0 ? asked : ['sm_50', 'sm_86']).map(parseArch).flatMap((arch) =>
  SGEMMS.map((program) => {
    const { report, problems } = tryProgram(program, arch);
    const both = [report.before, report.after];
    const figures = FIGURES.map((name) =>
      both.map(({ loop }) => Math.round(loop?.[name] ?? NaN)).join(' → '),
    );
    const registers = both.map((each) => each.registers).join(' → ');
    return [program.name, arch, registers, ...figures, problems[0] ?? report.reason];
  }),
);
const headings = [
  'Kernel',
  'Chip',
  'Registers',
  'Conflicts',
  'Hits',
  'Stalls',
  'Simulated cycles',
  '',
];
console.log(formatTable({ headings, rows }, chalk).join('\n'));
