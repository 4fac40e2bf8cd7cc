/**
 * Reads the rules of issue from NVIDIA's code, and writes them into `isa-tables/evidence`.
 *
 *   npx tsx tools/derive/rules/mine.ts [--sample KERNELS] [FILE…]
 *
 * FILE is a name such as `ampere`; with none, all are made.
 */
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { layOut } from '../../../src/verify/code.js';
import { machineOf } from '../../../src/target/machine.js';
import { packageFile } from '../../../src/support/package-files.js';
import { kernelsIn } from '../../measure/check/corpus.js';
import { CHIPS_BY_FILE, directedCubins, MINED_LIBRARIES } from './corpus.js';
import { PairTable } from './floors.js';
import { GapMiner } from './gaps.js';
import { mineScoreboards } from './scoreboards.js';
import { formatEvidence } from './write-evidence.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { sample: { type: 'string', default: '300' } },
});

function mine(file: string): void {
  const chips = CHIPS_BY_FILE[file];
  const gaps = new GapMiner();
  const tallies = new PairTable(() => ({ yes: 0, no: 0 }));
  let [kernels, instructions] = [0, 0];
  for (const arch of chips) {
    const machine = machineOf(arch);
    const samples = [
      ...directedCubins(arch).map((cubin) => kernelsIn(cubin, arch)),
      ...MINED_LIBRARIES.map((library) => kernelsIn(library, arch, Number(values.sample))),
    ];
    for (const sample of samples) {
      for (const { kernel } of sample) {
        const code = layOut(kernel, machine);
        gaps.read(code);
        mineScoreboards(code, tallies);
        kernels++;
        instructions += kernel.instructions.length;
      }
    }
  }
  const origin = `${instructions} instructions in ${kernels} kernels for ${chips.join(' and ')}`;
  const text = formatEvidence(machineOf(chips[0]), origin, gaps.floors, tallies);
  writeFileSync(packageFile('isa-tables', 'evidence', `${file}.txt`), text);
  console.log(`${file}: ${origin}`);
}

for (const file of positionals.length > 0 ? positionals : Object.keys(CHIPS_BY_FILE)) mine(file);
