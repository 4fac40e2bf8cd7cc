import { expect, test } from 'vitest';
import { tritonCubins } from '../fixtures/triton/cubins.js';
import { mutantsOf } from '../measure/check/mutants.js';
import { survey } from '../measure/check/survey.js';

const COMPILED_FOR = [
  'sm_35',
  'sm_50',
  'sm_61',
  'sm_70',
  'sm_75',
  'sm_86',
  'sm_90',
  'sm_100',
  'sm_120',
] as const;
const IN_LIBRARIES = ['sm_50', 'sm_60', 'sm_70', 'sm_75', 'sm_80', 'sm_86', 'sm_90'] as const;

test.each(COMPILED_FOR)('our compiled programs have no error on %s', (arch) => {
  const { kernels, errors } = survey(['programs'], arch, Infinity);
  expect(kernels).toBeGreaterThan(30);
  expect(errors).toEqual([]);
});

test.each(IN_LIBRARIES)('a sample of cuBLAS and cuBLASLt has no error on %s', (arch) => {
  const { instructions, errors } = survey(['cublas', 'cublaslt'], arch, 12);
  expect(instructions).toBeGreaterThan(2_000);
  expect(errors).toEqual([]);
});

test.each(['sm_100', 'sm_100f', 'sm_103f', 'sm_120'] as const)(
  'a sample of cuBLAS and cuBLASLt 13 has no error on %s',
  (arch) => {
    const { instructions, errors } = survey(
      ['cublas13', 'cublaslt13'],
      arch,
      arch.endsWith('f') ? 3 : 12,
    );
    expect(instructions).toBeGreaterThan(2_000);
    expect(errors).toEqual([]);
  },
);

test.each(['sm_100a', 'sm_120a'] as const)("Triton's kernels have no error on %s", (arch) => {
  const { kernels, errors } = survey(tritonCubins(arch), arch, Infinity);
  expect(kernels).toBeGreaterThanOrEqual(5);
  expect(errors).toEqual([]);
});

test.each(['sm_50', 'sm_75', 'sm_90'] as const)(
  'every mutant that faults in the simulator is caught on %s',
  (arch) => {
    const faulting = [...mutantsOf(arch, 60, 1)].filter(({ fault }) => fault !== undefined);
    expect(faulting.length).toBeGreaterThan(15);
    expect(faulting.filter(({ verdict }) => verdict === undefined)).toEqual([]);
  },
);
