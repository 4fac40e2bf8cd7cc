import { describe, expect, test } from 'vitest';
import { formatOperation } from '../../src/isa/format.js';
import { RAW_OPCODE } from '../../src/isa/operation.js';
import { classOf, machineOf } from '../../src/machine/machine.js';
import { kernelsIn } from '../check/corpus.js';
import { survey } from '../check/survey.js';
import { samplesCubin } from '../derive/corpus.js';
import { sourceOfChains } from '../programs/chains.js';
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
      return control.writeBarrier !== null && isFixed(operation);
    });
    expect(wronglyFixed).toEqual([]);
  });

  test('check finds no error in them, nor in the samples that the encodings are learnt from', () => {
    expect(survey([cubin, samplesCubin(arch)], arch, Infinity).errors).toEqual([]);
  });
});
