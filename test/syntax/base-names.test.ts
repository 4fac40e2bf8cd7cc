import { expect, test } from 'vitest';
import { readSource } from '../../src/syntax/read.js';
import { textsOf } from './support.js';

const mapping = (...lines) => ['<REGISTER_MAPPING>', ...lines, '</REGISTER_MAPPING>'].join('\n');

async function warningsOf(source) {
  const { warnings } = await readSource(source, { arch: 'sm_50', bare: true });
  return warnings.map(({ message }) => message);
}

// Each register is the one that maxas 1.06 gives `row`.
test.each([
  ['after names that are allocated', ['8-11 ~ row<00|32>', '4-5 : row<0-1>'], 'R4'],
  ['before another', ['8-9 : row<2-3>', '4-5 : row<0-1>'], 'R8'],
  ['from its first even register', ['3-6 : row<0-3>'], 'R4'],
  ['after an even register that ends its line', ['3-4 : row<0-1>', '6-7 : row<2-3>'], 'R6'],
  ['after registers out of order', ['2, 0, 1 : row<0-2>', '6-7 : row<4-5>'], 'R6'],
  ['after a shared register', ['2 = row<0-1>', '6-7 : row<4-5>'], 'R6'],
  ['on a line whose last register stands apart', ['4-5, 9 : row<0-1>, end'], 'R4'],
])('a base name means the first fixed vector, %s', async (_, lines, register) => {
  const source = `${mapping(...lines)}\nLDS.U.64 row, [RZ];`;
  expect(await textsOf(source)).toEqual([`LDS.U.64 ${register}, [RZ]`]);
  expect(await warningsOf(source)).toEqual([]);
});

test.each([
  ['.reg row<4-5>', 'row4', undefined],
  ['.reg row<0-1>, row<4-5>', 'row0', undefined],
  ['.reg row<00|32>, row<0-1>', 'row0', 'row00'],
  ['.reg row<4-5> = R8, row<0-1>', 'row0', 'row4'],
  ['.reg row<2-3>, row<4-5>', 'row2', 'row4'],
])('after `%s`, `row` is `%s`', async (declaration, name, rival) => {
  const source = `${declaration}\nLDS.U.64 row, [RZ];`;
  expect(await textsOf(source)).toEqual([`LDS.U.64 ${name}, [RZ]`]);
  const warning = `\`row\` is used alone, and is taken as \`${name}\`, not \`${rival}\``;
  expect(await warningsOf(source)).toEqual(rival ? [warning] : []);
});

test('a fixed vector that takes `row` from `row0` gets a warning', async () => {
  const source = `.reg row<0-1>\n${mapping('4-5 : row<4-5>')}\nLDS.U.64 row, [RZ];`;
  expect(await warningsOf(source)).toEqual([expect.stringContaining('as `row4`, not `row0`')]);
});

test('a base name that is never used alone is in no doubt', async () => {
  expect(await warningsOf('.reg row<2-3>, row<4-5>\nLDS.U.64 row2, [RZ];')).toEqual([]);
});
