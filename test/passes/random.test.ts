import { describe, expect, test } from 'vitest';
import { checkEquivalence } from '../../src/verify/equivalence.js';
import { compile } from '../../src/api/assemble.js';
import { readSource } from '../../src/syntax/read.js';
import { problemsOfRandomProgram, randomProgram } from './random-program.js';

const CHIPS = ['sm_35', 'sm_50', 'sm_61', 'sm_70', 'sm_75', 'sm_86', 'sm_90', 'sm_100', 'sm_120'];
const SEEDS = 4;

test.each(CHIPS)('random programs keep their meaning on %s', async (arch) => {
  for (let seed = 0; seed < SEEDS; seed++) {
    expect(await problemsOfRandomProgram(arch, CHIPS.indexOf(arch) * SEEDS + seed)).toEqual([]);
  }
});

describe('the equivalence checker catches', () => {
  const isRegister = (operand) =>
    operand.kind === 'register' && operand.file === 'R' && operand.index < 255;
  const edit = (kernel, index, change) => {
    const instruction = kernel.instructions[index];
    const operation = { ...instruction.operation, ...change };
    return {
      ...kernel,
      instructions: kernel.instructions.with(index, { ...instruction, operation }),
    };
  };
  const lastIndexOf = (kernel, opcode) =>
    kernel.instructions.findLastIndex((each) => each.operation.opcode === opcode);

  const BROKEN_PASSES = {
    'an allocator that gives two live sums one register': (kernel) => {
      const [kept, lost] = ['s0', 's1'].map(
        (name) => kernel.registers.find((each) => each.name === name).index,
      );
      const instructions = kernel.instructions.map((instruction) => {
        const operands = instruction.operation.operands.map((each) =>
          isRegister(each) && each.index === lost ? { ...each, index: kept } : each,
        );
        return { ...instruction, operation: { ...instruction.operation, operands } };
      });
      return { ...kernel, instructions };
    },
    'a scheduler that moves a use above its producer': (kernel) => {
      const [first, second, ...rest] = kernel.instructions;
      return { ...kernel, instructions: [second, first, ...rest] };
    },
    'a pass that loses a store': (kernel) =>
      edit(kernel, lastIndexOf(kernel, 'STG'), { opcode: 'NOP', modifiers: [], operands: [] }),
    'a swap of operands that do not commute': (kernel) => {
      const index = kernel.instructions.findIndex((each) => each.operation.opcode === 'ISETP');
      const { operands } = kernel.instructions[index].operation;
      return edit(kernel, index, { operands: operands.with(2, operands[3]).with(3, operands[2]) });
    },
  };

  test.each(Object.keys(BROKEN_PASSES))('%s', async (name) => {
    for (const [arch, seed] of [
      ['sm_50', 1],
      ['sm_86', 2],
    ] as const) {
      const { source, plain } = randomProgram(arch, seed);
      const [before] = (await readSource(plain)).kernels;
      const [after] = (await compile(source)).kernels;
      expect(checkEquivalence(before, after)).toEqual({ equivalent: true });
      expect(checkEquivalence(before, BROKEN_PASSES[name](after)).equivalent).toBe(false);
    }
  });
});
