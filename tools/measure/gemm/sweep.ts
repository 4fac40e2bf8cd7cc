/**
 * Builds every type and transpose for each generation, runs it on ragged sizes, and has nvdisasm
 * read it: `npx tsx tools/measure/gemm/sweep.ts [--shapes all|smallest|largest] [--every N] [sm_NN…]`.
 * `--every N` takes each Nth kernel only.
 */
import { parseArgs } from 'node:util';
import { SHAPES } from '../../../src/apps/gemm/configuration.js';
import { buildGemm } from '../../../src/apps/gemm/kernel.js';
import { parseArch } from '../../../src/target/arch.js';
import { WarpasError } from '../../../src/support/errors.js';
import { GENERATIONS, mistakesOf, nvdisasmComplaints, VARIANTS } from './cases.js';

const RANGES: Record<string, [start: number, end?: number]> = {
  all: [0],
  smallest: [-1],
  largest: [0, 1],
};

const { values, positionals } = parseArgs({
  options: { shapes: { type: 'string', default: 'all' }, every: { type: 'string', default: '1' } },
  allowPositionals: true,
});
const kernels = (positionals.length > 0 ? positionals.map(parseArch) : GENERATIONS)
  .flatMap((arch) => VARIANTS.map((variant) => ({ arch, variant })))
  .flatMap((each) =>
    SHAPES[each.variant.type].slice(...RANGES[values.shapes]).map((shape) => ({ ...each, shape })),
  )
  .filter((_, index) => index % Number(values.every) === 0);

let failed = 0;
for (const [seed, { arch, variant, shape }] of kernels.entries()) {
  const problems = await buildGemm(arch, variant, shape)
    .then((built) => [...mistakesOf(built, variant, seed), ...nvdisasmComplaints(built)])
    .catch((error: unknown) => {
      if (error instanceof WarpasError) return [error.message];
      throw error;
    });
  const name = `${arch} ${variant.type}gemm_${variant.transA}${variant.transB} ${shape.tileM}x${shape.tileN}`;
  console.log(`${name}: ${problems[0] ?? 'right'}`);
  if (problems.length > 0) failed++;
}
console.log(`${kernels.length - failed} of ${kernels.length} kernels are right in the simulator`);
process.exitCode = failed > 0 ? 1 : 0;
