import { describe, expect, test } from 'vitest';
import { formatOperation } from '../../src/encoding/format.js';
import { RAW_OPCODE } from '../../src/target/operation.js';
import { classOf, machineOf } from '../../src/target/machine.js';
import { kernelsIn } from '../measure/check/corpus.js';
import { survey } from '../measure/check/survey.js';
import { samplesCubin } from '../derive/encodings/corpus.js';
import { sourceOfChains } from '../fixtures/programs/chains.js';
import { withTemporaryFile } from '../reference/nvdisasm.js';
import { compileCuda } from '../reference/tools.js';

const CHIPS = ['sm_50', 'sm_61', 'sm_70', 'sm_75', 'sm_80', 'sm_86', 'sm_90'] as const;

describe.each(CHIPS)('rare instructions on %s', (arch) => {
  const cubin = withTemporaryFile(Buffer.from(sourceOfChains(arch)), (path) => {
    return compileCuda(path, arch, ['-x', 'cu']);
  });
  const instructions = [...kernelsIn(cubin, arch)].flatMap(({ kernel }) => kernel.instructions);
  const textsWhere = (holds) => {
    return instructions.filter(holds).map(({ operation }) => formatOperation(operation, 'source'));
  };

  test('all decode', () => {
    expect(instructions.length).toBeGreaterThan(500);
    expect(textsWhere(({ operation }) => operation.opcode === RAW_OPCODE)).toEqual([]);
  });

  test('none that ptxas gives a barrier is described as taking a fixed time', () => {
    const isFixed = (operation) => classOf(machineOf(arch), operation).completion === 'fixed';
    const wronglyFixed = textsWhere(({ operation, control }) => {
      return control.writeScoreboard !== null && isFixed(operation);
    });
    expect(wronglyFixed).toEqual([]);
  });

  test('check finds no error in them, nor in the samples that the encodings are learnt from', () => {
    expect(survey([cubin, samplesCubin(arch)], arch, Infinity).errors).toEqual([]);
  });
});
