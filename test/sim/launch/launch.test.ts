import { expect, test } from 'vitest';
import { bufferArgument, scalarArgument } from '../../../src/sim/launch/launch.js';
import { InputError } from '../../../src/support/errors.js';

test('an integer may be given as its bits', () => {
  expect(scalarArgument('i32', 0xffffffff)).toEqual(scalarArgument('u32', -1));
  expect(scalarArgument('u64', 2n ** 64n - 1n)).toEqual(scalarArgument('i64', -1));
});

test.each([
  ['i32', 1.5],
  ['i32', 2 ** 32],
  ['i32', undefined],
  ['i64', NaN],
  ['u64', 2n ** 64n],
  ['int', 1],
])('%s refuses %s, rather than pass something else', (type, value) => {
  expect(() => scalarArgument(type as 'i32', value as number)).toThrow(InputError);
});

test('a plain list is no buffer', () => {
  expect(() => bufferArgument([1, 2] as never)).toThrow(/must be a typed array/);
});
