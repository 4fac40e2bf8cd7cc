import { afterEach, describe, expect, test, vi } from 'vitest';
import { bufferArgument } from '../../../src/sim/launch/launch.js';
import { driverLoads } from '../../../src/target/arch.js';
import { compareDevices } from '../../../src/apps/gpu-test/compare.js';
import { KernelError, MissingError } from '../../../src/support/errors.js';
import { scratch, warpas } from '../../support/cli.js';

afterEach(() => vi.unstubAllEnvs());

test.each([
  ['sm_52', 'sm_50', true],
  ['sm_50', 'sm_52', false],
  ['sm_60', 'sm_52', false],
  ['sm_89', 'sm_80', true],
  ['sm_89', 'sm_87', false],
  ['sm_90', 'sm_90a', true],
  ['sm_103', 'sm_100a', false],
  ['sm_103', 'sm_100f', true],
  ['sm_100', 'sm_103f', false],
  ['sm_110', 'sm_100f', false],
  ['sm_120', 'sm_100f', false],
  ['sm_121', 'sm_120', true],
  ['sm_121', 'sm_120a', false],
  ['sm_120', 'sm_90', false],
])('a card of %s runs %s code: %s', (chip, code, runs) => {
  expect(driverLoads(chip, code)).toBe(runs);
});

test('a machine with no driver is told so', async () => {
  vi.stubEnv('WARPAS_CUDA_LIBRARY', scratch().file('no-such-library'));
  const { status, stderr } = await warpas('gpu', 'list');
  expect(stderr).toContain('the CUDA driver is not installed');
  expect(status).toBe(3);
});

describe('comparing two devices', () => {
  const prepare = async () => ({ arguments: [bufferArgument(Uint32Array.of(1, 2, 3), 'C')] });
  const device = (change) => ({ name: 'card', run: (launch) => change(launch.arguments[0].bytes) });
  const increment = device((bytes) => bytes[4]++);
  const compare = (card) => compareDevices(card, increment, { name: 'case', prepare });
  const failing = (error) =>
    device(() => {
      throw error;
    });

  test('each starts from the same data', async () => {
    expect(await compare(increment)).toEqual({ name: 'case', agrees: true });
  });

  test('a difference is located', async () => {
    const { reason } = await compare(device((bytes) => bytes[9]++));
    expect(reason).toBe('C differs in 2 words; at byte 4 it has 0x2, not 0x3');
  });

  test('a fault is a result, but a broken machine ends the test', async () => {
    expect((await compare(failing(new KernelError('fault')))).reason).toBe('card: fault');
    await expect(compare(failing(new MissingError('gone')))).rejects.toThrow('gone');
  });
});
