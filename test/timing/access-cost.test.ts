import { expect, test } from 'vitest';
import { distinctPieces, fewestSharedPasses, sharedPasses } from '../../src/timing/access-cost.js';

function access(bytes, addressOf, lanes = -1) {
  return { bytes, lanes, addresses: Float64Array.from({ length: 32 }, (_, at) => addressOf(at)) };
}

test.each([
  ['consecutive words', access(4, (lane) => 4 * lane), 1, 1],
  ['a broadcast', access(4, () => 64), 1, 1],
  ['bytes of one word', access(1, (lane) => lane), 1, 1],
  ['a stride of two words', access(4, (lane) => 8 * lane), 2, 1],
  ['a column of a 32-wide tile', access(4, (lane) => 128 * lane), 32, 1],
  ['the same with padding', access(4, (lane) => 132 * lane), 1, 1],
  ['that column in four lanes', access(4, (lane) => 128 * lane, 0xf), 4, 1],
  ['consecutive quads', access(16, (lane) => 16 * lane), 4, 4],
  ['quads in one quarter of the warp', access(16, (lane) => 16 * lane, 0xff000000), 1, 1],
  ['eight quads, scanned', access(16, (lane) => 16 * (lane & 7)), 4, 4],
  ['eight quads, in zigzag', access(16, (lane) => 16 * ((lane >> 1) & 7)), 2, 2],
  ['quads two apart', access(16, (lane) => 32 * lane), 8, 4],
])('shared memory passes for %s', (_, lanes, passes, fewest) => {
  expect([sharedPasses(lanes, 32), fewestSharedPasses(lanes)]).toEqual([passes, fewest]);
});

test('a misaligned row of words touches one more sector', () => {
  expect(
    distinctPieces(
      access(4, (lane) => 4 * lane),
      32,
    ),
  ).toEqual([0, 1, 2, 3]);
  expect(
    distinctPieces(
      access(4, (lane) => 4 + 4 * lane),
      32,
    ),
  ).toHaveLength(5);
});
