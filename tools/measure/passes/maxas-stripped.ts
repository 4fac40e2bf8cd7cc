/**
 * Takes every control code and reuse flag out of maxas's two finished SGEMMs, has the passes put
 * them back, and runs the result: `npx tsx tools/measure/passes/maxas-stripped.ts path/to/maxas`.
 */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { machineOf } from '../../../src/target/machine.js';
import { figuresOf } from '../../../src/apps/opt/figures.js';
import { residencyOf } from '../../../src/passes/estimate.js';
import { readText } from '../../../src/host/files.js';
import { assemble } from '../../../src/api/assemble.js';

const CONTROL_CODE = /^\S\S:\S:\S:\S:\S\s/gm;
const RUNNER = fileURLToPath(new URL('../simulator/maxas-sgemm.ts', import.meta.url));

const [folder] = new Command().argument('<folder>', 'a checkout of maxas').parse().args;
const work = mkdtempSync(join(tmpdir(), 'warpas-stripped-'));
mkdirSync(join(work, 'sgemm'));

for (const tile of [64, 128]) {
  const finished = readText(join(folder, 'sgemm', `sgemm_final_${tile}.sass`));
  const stripped = finished.replace(CONTROL_CODE, '').replaceAll('.reuse', '');
  const file = join(work, 'sgemm', `sgemm${tile}.sass`);
  writeFileSync(file, stripped);
  const [kernel] = (await assemble(stripped, { file })).kernels;
  const machine = machineOf(kernel.arch);
  const { loop } = figuresOf(kernel, machine, residencyOf(kernel, machine));
  console.log(`sgemm_final_${tile}.sass, stripped:`, JSON.stringify(loop));
}

const run = spawnSync(process.execPath, [...process.execArgv, RUNNER, work], { stdio: 'inherit' });
rmSync(work, { recursive: true });
process.exitCode = run.status ?? 1;
