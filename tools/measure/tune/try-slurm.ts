/**
 * Sweeps a space on a real one-node Slurm and locally, and compares the two results.
 *
 *   npx tsx tools/measure/tune/try-slurm.ts [SPACE]
 */
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { packageFile } from '../../../src/support/package-files.js';
import { withSlurmNode } from './slurm-node.js';

const SHARDS = 3;

const space = resolve(process.argv[2] ?? packageFile('docs', 'examples', 'axpy.tune'));
const folder = mkdtempSync(join(tmpdir(), 'warpas-slurm-'));
// The job script has to carry this name through a shell unharmed.
const [cluster, local] = ["it's a $(sweep)", 'local'].map((name) => join(folder, name));

function tune(expectedStatus: number, ...args: string[]): string {
  const program = [...process.execArgv, packageFile('src', 'cli', 'bin.ts'), 'tune'];
  const { status, stderr } = spawnSync(process.execPath, [...program, ...args], {
    encoding: 'utf8',
  });
  assert.equal(status, expectedStatus, stderr);
  return stderr;
}

tune(0, space, '--backend', 'sim', '-o', cluster, '--slurm', String(SHARDS));
await withSlurmNode(folder, (slurm) => {
  const script = join(cluster, 'sweep.sbatch');
  console.log(slurm('sbatch', '--wait', '--array=1,3', script).trim());
  assert.match(tune(2, '--merge', cluster), /1 shard of 3 missing .*: 2\n/);
  console.log('the merge noticed that shard 2 was missing');
  console.log(slurm('sbatch', '--wait', '--array=2', script).trim());
});
tune(0, '--merge', cluster);
tune(0, space, '--backend', 'sim', '-o', local);

const [merged, whole] = [cluster, local].map((each) =>
  readFileSync(join(each, 'results.json'), 'utf8'),
);
assert.equal(merged, whole);
console.log(
  `both sweeps give the same results for ${JSON.parse(whole).candidates.length} candidates`,
);
rmSync(folder, { recursive: true });
