import fc from 'fast-check';
import { expect, test } from 'vitest';
import { indexOfBytes } from '../../src/support/bytes.js';

test("the search for bytes agrees with Node's", () => {
  const bytesOf = (minLength, maxLength) => fc.uint8Array({ max: 2, minLength, maxLength });
  fc.assert(
    fc.property(bytesOf(0, 40), bytesOf(1, 4), fc.nat(45), (bytes, part, from) => {
      expect(indexOfBytes(bytes, part, from)).toBe(Buffer.from(bytes).indexOf(part, from));
    }),
    { numRuns: 1000 },
  );
});
