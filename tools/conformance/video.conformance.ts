import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bufferArgument } from '../../src/sim/launch/launch.js';
import { simulatorDevice } from '../../src/sim/device.js';
import { VIDEO_CASES, videoKernel } from '../fixtures/programs/video.js';
import { compilePtx } from '../reference/tools.js';

const CASES = 120;
const THREADS = 96;
const EDGES = [0, 1, 7, 30, 31, 32, 33, 0x80, 0x8000, 2 ** 30, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];
const word = fc.oneof(fc.constantFrom(...EDGES), fc.noBias(fc.integer()));
const words = Uint32Array.from(fc.sample(word, { seed: 1, numRuns: 3 * THREADS }));

describe.each(Object.entries(VIDEO_CASES))('%s', (name, make) => {
  const draws = fc.sample(fc.noBias(fc.nat()), { seed: 2, numRuns: 10 * CASES });
  const pick = (options) => options[draws.pop() % options.length];
  const cases = Array.from({ length: CASES }, () => make(name, pick));

  test.each(['sm_35', 'sm_50', 'sm_61'])("gives the manual's results on %s", (arch) => {
    // For Pascal, ptxas builds vmad of signed XMADs, which departs from the manual from 2^31 up.
    const isBuilt = name === 'vmad' && arch === 'sm_61';
    const inputs = isBuilt ? words.map((each) => each & 0x7fffffff) : words;
    const cubin = readFileSync(compilePtx(videoKernel(cases), arch));
    const out = new Uint32Array(THREADS * CASES);
    const launch = { grid: [1, 1, 1], block: [THREADS, 1, 1] };
    const buffers = [inputs, out].map((each) => bufferArgument(each));
    simulatorDevice().run({ cubin, kernel: 'k', ...launch, arguments: buffers });
    const wrong = cases.flatMap(({ ptx, expected }, at) => {
      for (let thread = 0; thread < THREADS; thread++) {
        const operands = inputs.subarray(3 * thread, 3 * thread + 3);
        const [got, right] = [out[thread * CASES + at], expected(...operands)];
        if (got !== right) return [`${ptx} of ${operands.join()} is ${got}, not ${right}`];
      }
      return [];
    });
    expect(wrong).toEqual([]);
  });
});
