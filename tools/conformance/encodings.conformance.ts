import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, it } from 'vitest';
import { allArchs } from '../../src/target/arch.js';
import { instructionSetOf } from '../../src/encoding/instruction-set.js';
import { seededRandom } from '../../src/support/random.js';
import { deriveAfresh } from '../derive/encodings/afresh.js';
import { changedInstructions, committedForms } from '../derive/encodings/compatibility.js';
import { ownCubins } from '../derive/encodings/corpus.js';
import { alikeValues, withChoices } from '../derive/encodings/habits.js';
import { randomInstance, withLongImmediates } from '../derive/encodings/instances.js';
import { followModels, readModels } from '../derive/encodings/models.js';
import { formText } from '../derive/encodings/write-table.js';
import { agreementOnCubins, agreementOnInstances } from '../measure/encodings/agreement.js';
import { allCubins } from '../reference/libraries.js';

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

/** As many of these cubins as fit the sample. */
function sampleOf(paths) {
  const sample = [];
  let room = SAMPLE_BYTES;
  for (const path of paths) {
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
    const paths = ['cublas', 'cublaslt'].flatMap((library) => sampleOf(allCubins(library, arch)));
    expectFullAgreement(agreementOnCubins(arch, paths), 10_000);
  });

  it.each(['sm_100', 'sm_103', 'sm_120'])(
    'in a sample of cuBLAS and cuBLASLt 13 for %s',
    (arch) => {
      const light = allCubins('cublaslt13', arch);
      const [smallestOfCask] = light
        .filter(
          (path) => basename(path).startsWith('cask') && statSync(path).size > SAMPLE_BYTES / 4,
        )
        .sort((left, right) => statSync(left).size - statSync(right).size);
      const paths = [...sampleOf(allCubins('cublas13', arch)), ...sampleOf(light), smallestOfCask];
      expectFullAgreement(agreementOnCubins(arch, paths), 5_000);
    },
  );

  it.each(['sm_35', 'sm_61', 'sm_75', 'sm_90', 'sm_100', 'sm_120'])(
    'in our own CUDA C for %s',
    (arch) => {
      expectFullAgreement(agreementOnCubins(arch, ownCubins(arch)), 5_000);
    },
  );

  it.each(allArchs().filter((arch) => /\d$/.test(arch)))(
    'for random instances of every form of %s',
    (arch) => {
      const random = seededRandom(3);
      const pick = (form) => {
        const draw = () => randomInstance(form, random) ?? [];
        const words = Array.from({ length: INSTANCES_PER_FORM }, draw).flat();
        return withLongImmediates(form, random, words);
      };
      expectFullAgreement(agreementOnInstances(arch, pick), 2_000);
    },
  );
});

describe('opcodes that are derived afresh, from no samples and no cache, come out as committed', () => {
  it.each([
    ['sm_100', ['LDTM', 'FMNMX3', 'POPC']],
    ['sm_70', ['POPC', 'IABS']],
  ])('on %s: %s', async (arch, opcodes) => {
    const textOf = (form) => formText({ form, chips: [] });
    const committed = opcodes
      .toSorted()
      .flatMap((opcode) => instructionSetOf(arch).formsOf(opcode));
    expect(committed.length).toBeGreaterThan(opcodes.length);
    expect((await deriveAfresh(arch, opcodes)).map(textOf)).toEqual(committed.map(textOf));
  });
});

describe('the models', () => {
  /** The forms in the opposite order, with no unseen bits, and with the highest values preferred. */
  function withoutHabits(table) {
    const reversed = (choice) => {
      const options = [...choice.options].sort(([left], [right]) => right - left);
      return { ...choice, options: new Map(options) };
    };
    return table.toReversed().map(({ form, chips }) => {
      return { form: withChoices({ ...form, template: form.fixed.value }, reversed), chips };
    });
  }

  function habitsOf({ form, chips }) {
    const preferred = form.choices.map((choice) =>
      alikeValues(choice)
        .map(([first]) => first)
        .sort(),
    );
    return [form.opcode, chips, form.fixed.mask, form.template, ...preferred].join(' ');
  }

  it.each(['kepler', 'maxwell', 'volta', 'blackwell'])('give back every habit of %s', (name) => {
    const table = committedForms(name);
    const restored = followModels(withoutHabits(table), readModels(name));
    expect(restored.map(habitsOf)).toEqual(table.map(habitsOf));
  });

  it('are needed: without them, sources change their bits, and the derivation notices', () => {
    const table = committedForms('volta').filter(({ form }) => form.opcode === 'LDG');
    expect(changedInstructions('sm_86', table, table)).toEqual([]);
    expect(changedInstructions('sm_86', table, withoutHabits(table))).not.toEqual([]);
  });
});
