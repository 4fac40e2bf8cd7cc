/** Parsers with a fault each, which shows once the first byte is damaged. */
import { InputError } from '../../src/support/errors.js';

function faulty(name, misbehave) {
  function run(input, passFirstStage) {
    if (input.length < 8) throw new InputError('too short');
    passFirstStage();
    if (input[0] !== 1) misbehave();
  }
  return { name, form: 'binary', samples: () => [new Uint8Array(8).fill(1)], run };
}

export const TARGETS = [
  faulty('throws', () => Buffer.of().readInt32LE()),
  faulty('hangs', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)),
  faulty('hoards', () => Buffer.alloc(300 << 20, 1)),
  faulty('dies', () => process.exit(9)),
];
