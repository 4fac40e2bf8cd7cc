/** Runs the passes on compiled programs, and has the checker and the simulator judge the result. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readCubin } from '../../../src/object/cubin/read.js';
import { checkKernel } from '../../../src/verify/check.js';
import { decodeKernel } from '../../../src/ir/decode.js';
import type { Kernel } from '../../../src/ir/kernel.js';
import { replaceKernels } from '../../../src/ir/replace.js';
import type { Arch } from '../../../src/target/arch.js';
import { optimiseCubin, type KernelReport } from '../../../src/apps/opt/cubin.js';
import { stripSchedule } from '../../../src/apps/opt/strip.js';
import { runPasses } from '../../../src/passes/pipeline.js';
import { loadProgram } from '../../../src/sim/program.js';
import { simulate } from '../../../src/sim/simulate.js';
import { WarpasError } from '../../../src/support/errors.js';
import { LADDER, type TestProgram } from '../../fixtures/programs/catalogue.js';
import { startTrial } from '../../fixtures/programs/reference.js';
import { compileCuda } from '../../reference/tools.js';

const STYLES_SOURCE = fileURLToPath(new URL('sgemm-styles.cu', import.meta.url));
const STYLES = [
  'adjacent_quads',
  'split_quads',
  'scalar_stores',
  'unscaled_words',
  'unscaled_quads',
  'double_buffered',
];
const VECTORISED = LADDER.filter(({ name }) => name === 'sgemm_vectorised');

/** Vectorised 8x8 SGEMMs in several styles. All take the same launch. */
export const SGEMMS: readonly TestProgram[] = [
  ...VECTORISED,
  ...STYLES.map((name) => ({ ...VECTORISED[0], name, source: STYLES_SOURCE })),
];

function errorsOf(kernel: Kernel): string[] {
  return checkKernel(kernel).flatMap(({ severity, message }) =>
    severity === 'error' ? message : [],
  );
}

/** Every buffer after a run, as one block of bytes. */
function resultOf(cubin: Uint8Array, program: TestProgram): Buffer {
  const { setup } = startTrial(program);
  simulate(loadProgram(cubin, program.name), setup);
  return Buffer.concat(
    setup.arguments.flatMap((each) => (each.kind === 'buffer' ? each.bytes : [])),
  );
}

function differences(expected: Buffer, cubin: Uint8Array, program: TestProgram): string[] {
  try {
    return resultOf(cubin, program).equals(expected) ? [] : ['the results differ'];
  } catch (error) {
    if (error instanceof WarpasError) return [error.message];
    throw error;
  }
}

export interface ProgramTrial {
  readonly report: KernelReport;
  readonly problems: readonly string[];
}

/** Once through `opt`, and once with all its control codes stripped and computed again. */
export function tryProgram(program: TestProgram, arch: Arch): ProgramTrial {
  const original = readFileSync(compileCuda(program.source, arch));
  const expected = resultOf(original, program);
  const { bytes, kernels } = optimiseCubin(original, { kernels: [program.name] });
  const [report] = kernels;
  const afterOpt = report.changed ? differences(expected, bytes, program) : [];
  // That opt caught its own mistake is no excuse for the mistake.
  if (report.reason?.startsWith('the result')) afterOpt.push(report.reason);

  const cubin = readCubin(original);
  const [stored] = cubin.kernels.filter(({ name }) => name === program.name);
  const recomputed = runPasses(stripSchedule(decodeKernel(cubin, stored)));
  const afterStripping = [
    ...errorsOf(recomputed),
    ...differences(expected, replaceKernels(cubin, [recomputed]), program),
  ];
  const problems = [
    ...afterOpt.map((problem) => `${program.name} on ${arch}, after opt: ${problem}`),
    ...afterStripping.map((problem) => `${program.name} on ${arch}, recomputed: ${problem}`),
  ];
  return { report, problems };
}
