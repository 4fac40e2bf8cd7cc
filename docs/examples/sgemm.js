// Assembles our Maxwell SGEMM, runs it, and checks C against the host. `npm start` runs this file.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { analyze, assemble, bufferArgument, run, scalarArgument, textureArgument } from 'warpas';

const file = fileURLToPath(new URL('../../kernels-sass/sgemm128.sass', import.meta.url));
const [m, n, k] = [256, 256, 64];
const TILE = 128;

const { bytes: cubin } = await assemble(readFileSync(file, 'utf8'), { file });

const a = Float32Array.from({ length: m * k }, (_, index) => Math.sin(index));
const b = Float32Array.from({ length: n * k }, (_, index) => Math.cos(3 * index));
const c = new Float32Array(m * n);
const [lda, ldb, ldc] = [m, n, m];
const { backend, device } = await run(cubin, {
  grid: [m / TILE, n / TILE, 1],
  block: [256, 1, 1],
  arguments: [
    textureArgument('f32x4', a),
    textureArgument('f32x4', b),
    bufferArgument(c),
    ...[m, n, k, lda, ldb, ldc].map((size) => scalarArgument('i32', size)),
    scalarArgument('f32', 1),
  ],
});

// Each of the k additions rounds once, by at most 2^-24 of the sum of the magnitudes.
const tolerance = k * 2 ** -24;
let worstError = 0;
for (let column = 0; column < n; column++) {
  for (let row = 0; row < m; row++) {
    let [sum, magnitude] = [0, 0];
    for (let line = 0; line < k; line++) {
      const product = a[line * lda + row] * b[line * ldb + column];
      sum += product;
      magnitude += Math.abs(product);
    }
    worstError = Math.max(worstError, Math.abs(c[column * ldc + row] - sum) / magnitude);
  }
}
const isCorrect = worstError <= tolerance;

const [kernel] = await analyze(cubin);
const [loop] = kernel.loops;
console.log(`Assembled ${kernel.name} for ${kernel.arch}: ${kernel.instructions} instructions, ${kernel.registers} registers
Multiplied ${m}x${n}x${k} on the ${device}${backend === 'sim' ? ' (simulated, no GPU)' : ''}
C is ${isCorrect ? 'correct' : 'WRONG'}: its largest relative error against the host is ${worstError.toExponential(1)}

Main loop of ${loop.ffma} FFMAs
  bank conflicts  ${loop.ffmaBankConflicts}
  reuse hits      ${loop.ffmaReuseHits}
  issue slots     ${loop.slots}`);
process.exitCode = isCorrect ? 0 : 1;
