import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { chooseShape } from '../../../src/apps/gemm/configuration.js';
import { deviceNamed } from '../../../src/target/devices.js';
import { packageFile } from '../../../src/support/package-files.js';
import { scratch, warpas } from '../../support/cli.js';

const defines = (options) =>
  Object.entries(options).flatMap(([name, value]) => ['-D', `${name}=${value}`]);
const TINY = defines({ tileM: 16, tileN: 8, threadsM: 8, threadsN: 4, depth: 4 });
const gemm = (...args) => warpas('gemm', '--arch', 'sm_50', '--backend', 'sim', ...args);

test('reports a checked run as JSON', async () => {
  const call = ['--size', '17x9x5', '--type', 'c', '--trans', 'CT', '--alpha', '0,2', '--pad', '1'];
  const { status, stdout } = await gemm(...call, ...TINY, '--json');
  const report = JSON.parse(stdout);
  expect(report).toMatchObject({
    schema: 1,
    backend: 'sim',
    correct: true,
    tiles: 4,
    checkedTiles: 4,
  });
  expect(report.launch).toEqual({
    kernel: 'cgemm_ct',
    grid: [2, 2, 1],
    block: [32, 1, 1],
    shared: 0,
  });
  expect(report.maxRelativeError).toBeGreaterThan(0);
  expect(report.maxRelativeError).toBeLessThan(1e-6);
  expect(status).toBe(0);
});

test('says when it checks only a sample', async () => {
  const { stdout } = await gemm('--size', '100x100x5', '--tiles', '5', ...TINY);
  expect(stdout).toContain('100x100x5 on the simulator (no GPU) is correct');
  expect(stdout).toContain('5 of 91 tiles');
});

test('the written kernel runs on another size, with the arguments of BLAS', async () => {
  const { file } = scratch();
  const written = await gemm(
    '--size',
    '64x4194304x64',
    '--no-run',
    '-o',
    file('g.cubin'),
    ...TINY,
    '--json',
  );
  expect(JSON.parse(written.stdout)).toMatchObject({
    correct: null,
    launch: { grid: [4, 58255, 9] },
  });

  const floats = (name, ...values) => file(name, Float32Array.from(values));
  const args = [
    `in=${floats('a', 1, 2, NaN, 3, 4)}`,
    `in=${floats('b', 5, 6)}`,
    `inout=${floats('c', 100, 200)},${file('out')}`,
    ...[2, 1, 2, 3, 2, 2].map((value) => `i32=${value}`),
    ...['f32=2', 'f32=0.5'],
  ].flatMap((each) => ['--arg', each]);
  await warpas('run', file('g.cubin'), '--backend', 'sim', '--grid', '1', '--block', '32', ...args);
  const out = readFileSync(file('out'));
  expect([out.readFloatLE(0), out.readFloatLE(4)]).toEqual([96, 168]);
});

test('builds the winner of a sweep of gemm.tune, and no other variant from it', async () => {
  const { file } = scratch();
  const point = { tileM: 32, tileN: 32, rows: 4, columns: 2, depth: 8, buffers: 1, width: 1 };
  const problem = { type: 'c', transA: 'c', sizeM: 32, sizeN: 32, sizeK: 16 };
  const space = packageFile('kernels-sass', 'gemm', 'gemm.tune');
  const options = ['--arch', 'sm_50', '--backend', 'sim', '--threads', '1', '-o', file('sweep')];
  expect(
    (await warpas('tune', space, ...options, ...defines({ ...point, ...problem }))).status,
  ).toBe(0);

  const tuned = [
    '--size',
    '40x40x9',
    '--tuned',
    file('sweep/results.json'),
    '--type',
    'c',
    '--no-run',
  ];
  const { stdout } = await gemm(...tuned, '--trans', 'cn', '--json');
  expect(JSON.parse(stdout).configuration).toEqual({ ...point, path: 'readonly' });
  expect((await gemm(...tuned)).stderr).toContain('have no correct cgemm_nn for sm_50');
});

test('takes smaller tiles where large ones would leave SMs idle or hang over the edge', () => {
  const tileFor = (m, n) => chooseShape('s', { m, n, k: 512 }, deviceNamed('gtx980')).tileM;
  expect([tileFor(4096, 4096), tileFor(256, 256), tileFor(20, 4096)]).toEqual([128, 64, 32]);
});

test.each([
  [['--size', '64x64'], 'Expected MxNxK'],
  [['--size', '1x-1x1'], 'Expected a whole number'],
  [['--size', '1x1x2147483648'], 'from 0 to 2147483647'],
  [['--size', '1x1x1', '--trans', 'nx'], 'Expected two of n, t and c'],
  [['--size', '1x1x1', '--beta', '1,2'], 'type s is real'],
  [['--size', '1x1x1', '-D', 'tile=64'], '`tile` is not an option'],
  [['--size', '1x1x1', '--device', 'a6000'], 'cannot run code for sm_50'],
  [['--size', '100000x100000x1', ...TINY], 'C would take more than 1 GB'],
  [['--size', '1x1x100000000', ...TINY], 'even one tile would take the simulator'],
])('refuses %j, and writes nothing', async (args, message) => {
  const output = scratch().file('g.cubin');
  const { status, stderr } = await gemm(...args, '-o', output);
  expect(stderr).toContain(message);
  expect([status, existsSync(output)]).toEqual([2, false]);
});
