/** Launches of the GEMM template, for `warpas gpu test`. */
import type { TestCase, TestSuite } from '../gpu-test/compare.js';
import type { Arch } from '../../target/arch.js';
import { SHAPES } from './configuration.js';
import { buildGemm } from './kernel.js';
import { matricesFor } from './matrices.js';
import { ELEMENT_FORMATS, GEMM_TYPES, problemOf, type Transpose, type Variant } from './problem.js';
import { launchOn } from './trial.js';

/** Whole tiles take the loop with vector loads, and a tile whose edge cuts a vector the other. */
function testCase(arch: Arch, variant: Variant): TestCase {
  const { type, transA, transB } = variant;
  const [shape] = SHAPES[type];
  const size = { m: shape.tileM + 5, n: shape.tileN + 5, k: 32 };
  const padding = [transA === 'n' ? 3 : 0, transB === 'n' ? 0 : 3, 1] as const;
  const problem = problemOf({ ...variant, ...size, padding });
  return {
    name: `${type}gemm_${transA}${transB}`,
    prepare: async () =>
      launchOn(await buildGemm(arch, variant, shape), problem, matricesFor(problem)),
  };
}

export const gemmSuite: TestSuite = (arch) =>
  GEMM_TYPES.flatMap((type) => {
    const choices: Transpose[] = ['n', ELEMENT_FORMATS[type].parts === 2 ? 'c' : 't'];
    return choices.flatMap((transA) =>
      choices.map((transB) => testCase(arch, { type, transA, transB })),
    );
  });
