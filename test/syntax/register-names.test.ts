import { expect, test } from 'vitest';
import { readSource } from '../../src/syntax/read.js';
import { errorsOf, kernelOf, textsOf } from './support.js';

const mapping = (...lines) =>
  ['<REGISTER_MAPPING>', ...lines, '</REGISTER_MAPPING>', ''].join('\n');

async function indicesOf(source) {
  const { registers } = await kernelOf(`${source}\nEXIT;`, { arch: 'sm_86' });
  return Object.fromEntries(registers.map(({ name, file, index }) => [name, `${file}${index}`]));
}

test('fixed and shared ranges, with name expansion', async () => {
  const source = mapping('3, 2, 10-12 : x<00-01|64>y, last,', '7 = a, b<0-1> // all in one');
  expect(await indicesOf(source)).toEqual({
    ...{ x00y: 'R3', x01y: 'R2', x64y: 'R10', last: 'R11' },
    ...{ a: 'R7', b0: 'R7', b1: 'R7' },
  });
});

test('the names of a `~` line share its pool, and keep their bank hints', async () => {
  const { registers } = await kernelOf(`${mapping('8-10 ~ track<0|4>[1], end')}EXIT;`);
  expect(registers).toMatchObject([
    { name: 'track0', index: 256, bankHint: 1, pool: [8, 9, 10] },
    { name: 'track4', index: 257, bankHint: 1 },
    { name: 'end', index: 258 },
  ]);
  expect(registers[2].pool).toBe(registers[0].pool);
});

test('every file can be declared without a range, or pinned', async () => {
  const source = '.reg c<0-1>y<0-1>, out<0-1> = R8\n.ureg u\n.pred done = P3\n.upred up';
  expect(await indicesOf(source)).toEqual({
    ...{ c0y0: 'R256', c0y1: 'R257', c1y0: 'R258', c1y1: 'R259', out0: 'R8', out1: 'R9' },
    ...{ u: 'UR260', done: 'P3', up: 'UP261' },
  });
});

test("a pattern's stem names its first vector", async () => {
  const source = `${mapping('5-9 : v<0-4>')}.reg p<0-1>\nLDG.E.64 v, [p];`;
  expect(await textsOf(source)).toEqual(['LDG.E.64 R6, [p0]']);
});

test('a declared name hides a register of the same spelling', async () => {
  expect(await textsOf(`${mapping('4 : B0')}MOV B0, RZ;`)).toEqual(['MOV R4, RZ']);
});

test('kernels share the names before the first, and keep their own', async () => {
  const source =
    '.reg shared\n.kernel a\n.reg x\nL: MOV x, shared;\n.kernel b\n.reg y, x\nL: MOV x, shared;';
  const { kernels } = await readSource(source, { arch: 'sm_50' });
  const targets = kernels.map(({ instructions }) => instructions[0].operation.operands[0].index);
  expect(kernels.map(({ name }) => name)).toEqual(['a', 'b']);
  expect(targets).toEqual([257, 258]);
});

test.each([
  ['.reg a, b\nLDG.E a, [a];', /^2:10 this operand takes 2 registers, from `a` on/],
  ['.reg a<0-5>\nLDS.128 a4, [a0];', /^2:9 this operand takes 4 registers, from `a4` on/],
  ['.reg a<0-1>, a1', /^1:14 `a1` is declared twice/],
  ['.reg a[4]', /^1:8 there is no bank 4/],
  ['.reg a<3-1>', /not a number or a rising range/],
  ['.reg a<0-999999999>', /more than 1024 registers/],
  ['.reg a<0-999>b<0-999>c<0-999>', /more than 1024 registers/],
  ['.pred p = R0', /expected a register such as P4/],
  ['.pred p<0-3> = P5', /there is no register P8/],
  ['.param i32 k\n.reg k', /^2:6 `k` names both a parameter and a register/],
  ['.noalias nothing', /`nothing` is not a register/],
  [mapping('0-1 : a, b, c'), /^2:5 this line has 3 names and 2 registers/],
  [mapping('0-1 = a'), /this line has 1 name and 2 registers/],
  [mapping('0-4000000000 ~ a'), /there is no register R4000000000/],
])('refuses %j', async (source, message) => {
  expect(await errorsOf(source)).toEqual([expect.stringMatching(message)]);
});
