import { describe, expect, test } from 'vitest';
import { bufferArgument, bytesOf, scalarArgument } from '../../src/sim/launch/launch.js';
import { countRegisters } from '../../src/ir/resources.js';
import { loadProgram } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';
import { readText } from '../../src/host/files.js';
import { packageFile } from '../../src/support/package-files.js';
import { assemble } from '../../src/api/assemble.js';
import { mainLoopOf } from './support.js';

const texture = (values) => {
  return {
    kind: 'texture',
    texture: { format: { type: 'f32', channels: 4 }, bytes: bytesOf(values) },
  } as const;
};

describe.each([
  [64, 520],
  [128, 518],
])('sgemm%i', (tile, slots) => {
  const file = packageFile('kernels-sass', `sgemm${tile}.sass`);
  const build = (options = {}) => assemble(readText(file), { file, ...options });

  const built = build();

  test('has a main loop as tight as one placed by hand', async () => {
    const { kernels, warnings } = await built;
    const loop = mainLoopOf(kernels[0]);
    expect(loop).toMatchObject({ ffma: 512, bankConflicts: 0, ffmaReuseHits: 752 });
    expect(loop.slots).toBeLessThanOrEqual(slots);
    expect(countRegisters(kernels[0])).toBeLessThanOrEqual(128);
    expect(warnings).toEqual([]);
  });

  test('multiplies matrices of ragged sizes, and writes nothing else', async () => {
    const [m, n, k, alpha] = [tile + 5, tile - 3, 24, 2];
    const [lda, ldb, ldc] = [tile + 8, tile, m + 2];
    const a = Float32Array.from({ length: lda * k }, (_, at) => ((at * 7) % 23) - 11);
    const b = Float32Array.from({ length: ldb * k }, (_, at) => ((at * 5) % 19) - 9);
    const c = new Float32Array(ldc * (n + 1)).fill(0.5);
    const expected = c.map((old, at) => {
      const [row, column] = [at % ldc, Math.floor(at / ldc)];
      if (row >= m || column >= n) return old;
      let sum = 0;
      for (let line = 0; line < k; line++) sum += a[line * lda + row] * b[line * ldb + column];
      return alpha * sum;
    });
    const sizes = [m, n, k, lda, ldb, ldc].map((value) => scalarArgument('i32', value));
    simulate(loadProgram((await built).bytes, `sgemm${tile}`), {
      grid: [2, 1, 1],
      block: [(tile / 8) ** 2, 1, 1],
      arguments: [
        texture(a),
        texture(b),
        bufferArgument(c),
        ...sizes,
        scalarArgument('f32', alpha),
      ],
    });
    expect(c.findIndex((value, at) => value !== expected[at])).toBe(-1);
  });

  test('gives the same bytes each time', async () => {
    expect((await build()).bytes).toEqual((await built).bytes);
  });
});
