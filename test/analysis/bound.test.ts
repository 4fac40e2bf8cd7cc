import { expect, test } from 'vitest';
import { upperBounds } from '../../src/analysis/bound.js';
import { allDevices, deviceNamed } from '../../src/target/devices.js';
import { warpas } from '../support/cli.js';

async function bound(...args) {
  return JSON.parse((await warpas('bound', '--json', ...args)).stdout);
}

test.each([
  ['gtx580', '64', '82.5'],
  ['gtx680', '64', '54.6'],
  ['gtx680', '128', '57.6'],
])("gives Lai and Seznec's figure for the %s with %s-bit loads", async (device, bits, percent) => {
  const result = await bound('--device', device, '--blocking', '6', '--load-bits', bits);
  expect([(100 * result.share).toFixed(1), result.limitedBy]).toEqual([percent, 'issue']);
});

test('finds their blocking, load width and active threads for Fermi by itself', async () => {
  expect(await bound('--device', 'gtx580')).toMatchObject({
    blocking: { rows: 6, columns: 6, loadBits: 64 },
    activeThreads: 512,
  });
});

test('a measured throughput replaces the description', async () => {
  const args = ['--device', 'k40', '--blocking', '6', '--load-bits', '64', '--throughput', '96'];
  expect((await bound(...args)).share).toBeCloseTo((36 / 42) * (96 / 192));
});

test('a small tile starves for memory bandwidth', () => {
  const [best] = upperBounds(deviceNamed('rtx4090'), { rows: 8, columns: 8, threads: 64 });
  expect(best).toMatchObject({
    tile: [64, 64],
    limitedBy: 'memoryBandwidth',
    gflops: expect.closeTo(16 * 1008),
  });
});

test.each(['s', 'd'])('every device has a bound for type %s', (type) => {
  for (const device of allDevices()) {
    const [{ share }] = upperBounds(device, { type });
    expect(share > 0.25 && share <= 1, device.name).toBe(true);
  }
});

test.each([
  [['--device', 'gtx580', '--blocking', '7'], 'it needs 78 registers'],
  [['--device', 'gtx580', '--load-bits', '48'], '32, 64, 128 bits'],
  [['--device', 'gtx580', '--blocking', '0'], 'such as 6 or 8x4'],
  [[], 'name a card'],
])('refuses %j', async (args, message) => {
  expect(await warpas('bound', ...args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});
