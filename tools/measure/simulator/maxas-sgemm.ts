/**
 * Runs maxas's two SGEMM kernels through `warpas run`, launched as its sgemm.cpp launches them, and
 * compares C with the host's.
 *
 *   npx tsx tools/measure/simulator/maxas-sgemm.ts path/to/maxas
 */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import chalk, { chalkStderr } from 'chalk';
import { Command } from 'commander';
import { runCommandLine } from '../../../src/cli/program.js';
import { Terminal } from '../../../src/cli/terminal.js';
import { fmaSingle } from '../../../src/sim/numeric/fma.js';
import { Inputs } from '../../fixtures/programs/inputs.js';

const N = 256;
const KERNELS = [
  { file: 'sgemm64.sass', width: 64, threads: 64 },
  { file: 'sgemm128.sass', width: 128, threads: 256 },
];

/** C = A times the transpose of B, all column-major, summed in the order that the kernels use. */
function hostProduct(a: Float32Array, b: Float32Array): Float32Array {
  return a.map((_, place) => {
    const [row, column] = [place % N, Math.floor(place / N)];
    let sum = 0;
    for (let k = 0; k < N; k++) sum = fmaSingle(a[k * N + row], b[k * N + column], sum);
    return sum;
  });
}

const [folder] = new Command().argument('<folder>', 'a checkout of maxas').parse().args;
const terminal = new Terminal(
  { stream: process.stdout, paint: chalk },
  { stream: process.stderr, paint: chalkStderr },
);
const work = mkdtempSync(join(tmpdir(), 'warpas-maxas-'));
const [aPath, bPath, cPath] = ['a.bin', 'b.bin', 'c.bin'].map((name) => join(work, name));
const inputs = new Inputs();
const [a, b] = [inputs.floats(N * N), inputs.floats(N * N)];
writeFileSync(aPath, a);
writeFileSync(bPath, b);
const expected = hostProduct(a, b);

for (const { file, width, threads } of KERNELS) {
  const sizes = Array.from({ length: 6 }, () => `i32=${N}`);
  const args = [`out=${cPath},${4 * N * N}`, ...sizes, 'f32=1', 'null'];
  const status = await runCommandLine(
    [
      ...['run', join(folder, 'sgemm', file), '--allow-perl', '--backend', 'sim'],
      ...['--grid', `${N / width},${N / width}`, '--block', String(threads)],
      ...['--texture', `1=f32x4,${aPath}`, '--texture', `0=f32x4,${bPath}`],
      ...args.flatMap((spec) => ['--arg', spec]),
    ],
    terminal,
  );
  const c = status === 0 ? new Float32Array(Uint8Array.from(readFileSync(cPath)).buffer) : [];
  const right = expected.filter((value, place) => value === c[place]).length;
  console.log(`${file}: ${right} of ${N * N} elements of C equal the host's, bit for bit`);
  if (right < N * N) process.exitCode = 1;
}
rmSync(work, { recursive: true });
