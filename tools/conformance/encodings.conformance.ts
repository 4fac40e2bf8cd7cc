import { statSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { allArchs } from '../../src/target/arch.js';
import { seededRandom } from '../../src/support/random.js';
import { ownCubins } from '../derive/encodings/corpus.js';
import { randomInstance } from '../derive/encodings/instances.js';
import { agreementOnCubins, agreementOnInstances } from '../measure/encodings/agreement.js';
import { libraryCubins } from '../reference/libraries.js';

const SAMPLE_BYTES = 800_000;
const INSTANCES_PER_FORM = 6;
const LIBRARY_CHIPS = [
  'sm_35',
  'sm_50',
  'sm_60',
  'sm_61',
  'sm_70',
  'sm_75',
  'sm_80',
  'sm_86',
  'sm_90',
];

/** As many of the library's cubins as fit the sample. */
function sampleOf(library, arch) {
  const sample = [];
  let room = SAMPLE_BYTES;
  for (const path of libraryCubins(library, arch)) {
    const { size } = statSync(path);
    if (size > room) continue;
    sample.push(path);
    room -= size;
  }
  return sample;
}

function expectFullAgreement({ instructions, agreeing, faults }, least) {
  expect(faults).toEqual([]);
  expect(agreeing).toBe(instructions);
  expect(instructions).toBeGreaterThan(least);
}

describe('instructions print as nvdisasm prints them, and encode back to the same bits', () => {
  it.each(LIBRARY_CHIPS)('in a sample of cuBLAS and cuBLASLt for %s', (arch) => {
    const paths = [...sampleOf('cublas', arch), ...sampleOf('cublaslt', arch)];
    expectFullAgreement(agreementOnCubins(arch, paths), 10_000);
  });

  it.each(['sm_35', 'sm_61', 'sm_75', 'sm_90'])('in our own CUDA C for %s', (arch) => {
    expectFullAgreement(agreementOnCubins(arch, ownCubins(arch)), 5_000);
  });

  it.each(allArchs().filter((arch) => arch !== 'sm_90a'))(
    'for random instances of every form of %s',
    (arch) => {
      const random = seededRandom(3);
      const pick = (form) =>
        Array.from({ length: INSTANCES_PER_FORM }, () => randomInstance(form, random) ?? []).flat();
      expectFullAgreement(agreementOnInstances(arch, pick), 2_000);
    },
  );
});
