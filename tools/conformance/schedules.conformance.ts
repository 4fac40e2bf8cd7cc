/** The rules for fences, asynchronous copies and rare instructions, against what ptxas writes. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readCubin } from '../../src/object/cubin/read.js';
import { checkKernel } from '../../src/verify/check.js';
import { replaceKernels } from '../../src/ir/replace.js';
import { isZeroRegister } from '../../src/target/operation.js';
import { optimiseCubin } from '../../src/apps/opt/cubin.js';
import { stripSchedule } from '../../src/apps/opt/strip.js';
import { replaceInstructions } from '../../src/passes/draft.js';
import { runPasses } from '../../src/passes/pipeline.js';
import { packageFile } from '../../src/support/package-files.js';
import { kernelsIn } from '../measure/check/corpus.js';
import { compileCuda, compilePtx } from '../reference/tools.js';

const casePath = (name) => packageFile('..', 'shared', 'cases', 'schedules', name);
const kernelsOf = (cubin, arch) => [...kernelsIn(cubin, arch)].map(({ kernel }) => kernel);
const recompute = (kernel) => runPasses(stripSchedule(kernel));
const isIdleLoad = ({ operation: { opcode, guard } }) =>
  opcode === 'LDS' && guard?.invert && isZeroRegister(guard);

test.each([
  ['cpasync.cu', 'sm_86'],
  ['fence.cu', 'sm_75'],
  ['fence.cu', 'sm_90'],
  ['hopper.cu', 'sm_90a'],
  ['multimem.cu', 'sm_90'],
  ['pairs.cu', 'sm_86'],
  ['setmaxnreg.cu', 'sm_90a'],
])('%s for %s has no finding, as compiled and as recomputed', (name, arch) => {
  const cubin = compileCuda(casePath(name), arch);
  const kernels = kernelsOf(cubin, arch);
  const recomputed = kernels.map(recompute);
  expect([...kernels, ...recomputed].flatMap((kernel) => checkKernel(kernel))).toEqual([]);
  // Writing the cubin shows it to nvdisasm.
  replaceKernels(readCubin(readFileSync(cubin)), recomputed);
});

test("ptxas's VMAD of fixed latency has no finding", () => {
  const cubin = compilePtx(readFileSync(casePath('vmad-fixed-latency.ptx'), 'utf8'), 'sm_50');
  expect(kernelsOf(cubin, 'sm_50').flatMap((kernel) => checkKernel(kernel))).toEqual([]);
});

/** The opcode that first waits on each signal of an instruction with one of these opcodes. */
function waitersOf({ instructions }, opcodes) {
  return instructions.flatMap(({ operation, control }, index) => {
    const barrier = control.writeScoreboard ?? control.readScoreboard;
    if (!opcodes.test([operation.opcode, ...operation.modifiers].join('.')) || barrier === null)
      return [];
    const waiter = instructions
      .slice(index + 1)
      .find((each) => each.control.waitMask & (1 << barrier));
    return `${operation.opcode} > ${waiter?.operation.opcode}`;
  });
}

test.each([
  ['hopper.cu', 'sm_90a', /^(FENCE|SYNCS\.EXCH|MEMBAR)/],
  ['fence.cu', 'sm_90', /^MEMBAR/],
])('the fences of %s are waited for where ptxas waits', (name, arch, fences) => {
  const kernels = kernelsOf(compileCuda(casePath(name), arch), arch);
  const theirs = kernels.flatMap((kernel) => waitersOf(kernel, fences));
  expect(theirs.length).toBeGreaterThan(0);
  expect(kernels.flatMap((kernel) => waitersOf(recompute(kernel), fences))).toEqual(theirs);
});

test.each(['sm_75', 'sm_86', 'sm_90'])('opt finds no fault in its own fences on %s', (arch) => {
  const { kernels } = optimiseCubin(readFileSync(compileCuda(casePath('fence.cu'), arch)));
  expect(kernels.filter(({ reason }) => reason?.startsWith('the result'))).toEqual([]);
});

describe.each(['sm_80', 'sm_90'])('on %s', (arch) => {
  test('idle loads that are taken out come back where ptxas has them', () => {
    const fences = packageFile('tools', 'fixtures', 'programs', 'fences.cu');
    const cubins = [
      compileCuda(casePath('cpasync.cu'), arch),
      compileCuda(fences, arch, [`-DSM=${arch.slice(3)}`]),
    ];
    const padded = cubins
      .flatMap((cubin) => kernelsOf(cubin, arch))
      .filter(({ instructions }) => instructions.some(isIdleLoad));
    const runsOf = ({ instructions }) => {
      const marks = instructions.map((each) =>
        isIdleLoad(each) ? '-' : /^(LDGSTS|ARRIVES|MEMBAR)$/.test(each.operation.opcode) ? '|' : '',
      );
      return marks.join('');
    };
    expect(padded.length).toBeGreaterThan(5);
    for (const kernel of padded) {
      const bare = replaceInstructions(kernel, (each) => (isIdleLoad(each) ? [] : [each]));
      const [ours, theirs] = [recompute(bare), kernel].map(runsOf);
      // Any NOP may stand for a meeting of the warp, so we pad after those that ptxas does not.
      const surplus = kernel.name.startsWith('copy_arrival') ? '|(---)?' : '|';
      expect(ours, kernel.name).toMatch(new RegExp(`^${theirs.replaceAll('|', `\\${surplus}`)}$`));
    }
  });
});
