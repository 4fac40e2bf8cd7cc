import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { controlFlowOf } from '../../src/ir/control-flow.js';
import { loopDepths, loopsOf } from '../../src/ir/loops.js';
import { kernelOf } from './snippet.js';

/** Where control can go from the instruction with this index, which must end a block. */
function successorsOf(kernel, index) {
  const { blocks, blockOf } = controlFlowOf(kernel);
  const { successors, end } = blocks[blockOf[index]];
  expect(end).toBe(index + 1);
  return successors.map((block) => blocks[block].start).sort((a, b) => a - b);
}

function extentsOf(kernel) {
  return loopsOf(controlFlowOf(kernel)).loops.map(({ start, end, depth }) => [start, end, depth]);
}

describe('control flow', () => {
  test.each([
    ['sm_50', 'BRA END', [2]],
    ['sm_50', '@P0 BRA END', [1, 2]],
    ['sm_50', 'BRA CC.EQ, END', [1, 2]],
    ['sm_50', 'EXIT', []],
    ['sm_50', '@!P1 EXIT', [1]],
    ['sm_75', 'BRA P1, END', [1, 2]],
    ['sm_75', 'BRA.DIV END', [1, 2]],
  ])('on %s, `%s` leads to %j', (arch, jump, expected) => {
    expect(successorsOf(kernelOf(arch, `${jump}\nNOP\nEND:\nEXIT`), 0)).toEqual(expected);
  });

  test('SYNC resumes at the innermost SSY, and BRK unwinds past it', () => {
    const kernel = kernelOf(
      'sm_50',
      `PBK OUT
       SSY OUTER
       SSY INNER
       @P0 BRK
       SYNC
       INNER:
       SYNC
       OUTER:
       BRK
       OUT:
       EXIT`,
    );
    expect([3, 4, 5, 6].map((index) => successorsOf(kernel, index))).toEqual([
      [4, 7],
      [5],
      [6],
      [7],
    ]);
  });

  test('on Kepler, .S reconverges', () => {
    const kernel = kernelOf('sm_35', 'SSY JOIN\n@P0 NOP.S\nIADD.S R0, R0, R1\nNOP\nJOIN:\nEXIT');
    expect([1, 2].map((index) => successorsOf(kernel, index))).toEqual([[2, 4], [4]]);
  });

  test('a function returns to each of its callers, and two calls make no loop', () => {
    const kernel = kernelOf('sm_50', 'SSY END\nCAL F\nCAL F\nSYNC\nEND:\nEXIT\nF:\nRET');
    expect([1, 5, 3].map((index) => successorsOf(kernel, index))).toEqual([[5], [2, 3], [4]]);
    expect(extentsOf(kernel)).toEqual([]);
  });

  test('a recursive function returns to itself too', () => {
    const kernel = kernelOf('sm_50', 'CAL F\nEXIT\nF:\n@P0 RET\nCAL F\nRET');
    expect(successorsOf(kernel, 4)).toEqual([1, 4]);
  });

  test("ptxas's call that only leaves a loop is a jump", () => {
    const kernel = kernelOf('sm_86', 'TOP:\nNOP\n@P0 CALL.REL.NOINC DONE\nBRA TOP\nDONE:\nEXIT');
    expect(controlFlowOf(kernel).blocks[0].transfer).toMatchObject({ kind: 'jump', targets: [3] });
    expect(extentsOf(kernel)).toEqual([[0, 3, 1]]);
  });

  test('a jump table leads to its targets, and an unknown one to every label', () => {
    const unknown = kernelOf('sm_50', 'BRX R0 0x0\nA:\nEXIT\nB:\nEXIT\nC:\nEXIT');
    const [jump, ...rest] = unknown.instructions;
    const known = { ...unknown, instructions: [{ ...jump, targets: ['A', 'C'] }, ...rest] };
    expect([successorsOf(known, 0), controlFlowOf(known).opaque]).toEqual([[1, 3], false]);
    expect([successorsOf(unknown, 0), controlFlowOf(unknown).opaque]).toEqual([[1, 2, 3], true]);
  });
});

describe('loops', () => {
  test('nest, and leave out the trap after the last EXIT', () => {
    const kernel = kernelOf(
      'sm_75',
      `NOP
       OUTER:
       NOP
       INNER:
       @P0 BRA INNER
       @P1 BRA OUTER
       EXIT
       TRAP:
       BRA TRAP`,
    );
    expect(extentsOf(kernel)).toEqual([
      [1, 4, 1],
      [2, 3, 2],
    ]);
    expect([...loopDepths(controlFlowOf(kernel))]).toEqual([0, 1, 2, 1, 0, 0]);
  });

  test('a backward jump on no cycle is no loop', () => {
    expect(extentsOf(kernelOf('sm_75', 'BRA LATE\nBACK:\nEXIT\nLATE:\nBRA BACK'))).toEqual([]);
  });

  test('in any graph, a block in a loop is on a cycle, and every cycle holds a header', () => {
    const jump = fc.record({ target: fc.nat(7), guarded: fc.boolean() });
    fc.assert(
      fc.property(fc.array(jump, { minLength: 8, maxLength: 8 }), (jumps) => {
        const lines = jumps.map(
          ({ target, guarded }, at) => `L${at}:\n${guarded ? '@P0 ' : ''}BRA L${target}`,
        );
        const flow = controlFlowOf(kernelOf('sm_75', `${lines.join('\n')}\nEXIT`));
        const { loops, loopOf } = loopsOf(flow);
        const isOnCycle = (block, avoided) => {
          const seen = new Set(flow.blocks[block].successors);
          for (const each of seen) {
            if (!avoided.includes(each))
              flow.blocks[each].successors.forEach((next) => seen.add(next));
          }
          return seen.has(block) && !avoided.includes(block);
        };
        const headers = loops.map(({ header }) => header);
        for (const block of flow.order) {
          if (loopOf[block]) expect(isOnCycle(block, [])).toBe(true);
          expect(isOnCycle(block, headers)).toBe(false);
        }
      }),
    );
  });
});
