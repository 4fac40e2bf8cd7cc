/**
 * Counts the instructions of NVIDIA's libraries that the simulator has no semantics for.
 *
 *   npx tsx tools/measure/simulator/coverage.ts cublas curand --arch sm_86 --every 10
 */
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { readCubin } from '../../../src/object/cubin/read.js';
import { positiveNumber } from '../../../src/cli/command.js';
import { formatOperation } from '../../../src/encoding/format.js';
import { loadProgram } from '../../../src/sim/program.js';
import { isLibrary, libraryCubins } from '../../reference/libraries.js';
import { unsupportedIn } from './unsupported.js';

const command = new Command()
  .argument('<libraries...>')
  .option('--arch <sm_NN>', 'only this chip')
  .option('--every <n>', 'take one kernel in n', positiveNumber, 1)
  .parse();
const { arch, every } = command.opts();

const totals = { seen: 0, kernels: 0, complete: 0, instructions: 0, unsupported: 0 };
const reasons = new Map<string, { count: number; example: string }>();

function survey(path: string): void {
  const bytes = readFileSync(path);
  for (const { name } of readCubin(bytes).kernels) {
    if (totals.seen++ % every !== 0) continue;
    const program = loadProgram(bytes, name);
    const found = unsupportedIn(program);
    totals.kernels++;
    totals.complete += Number(found.length === 0);
    totals.instructions += program.instructions.length;
    totals.unsupported += found.length;
    for (const { instruction, reason } of found) {
      const example = `${program.arch}: ${formatOperation(instruction.operation, 'nvdisasm')}`;
      reasons.set(reason, { example, count: (reasons.get(reason)?.count ?? 0) + 1 });
    }
  }
}

for (const library of command.args) {
  if (!isLibrary(library)) command.error(`there is no library named ${library}`);
  else libraryCubins(library, arch).forEach(survey);
}
for (const [reason, { count, example }] of [...reasons].sort((a, b) => b[1].count - a[1].count)) {
  console.log(`${String(count).padStart(8)}  ${reason}  (${example})`);
}
console.log(`${totals.complete} of ${totals.kernels} kernels have semantics throughout`);
console.log(`${totals.unsupported} of ${totals.instructions} instructions have none`);
