import { describe, expect, test } from 'vitest';
import { packageFile } from '../../src/support/package-files.js';
import { scratch, warpas } from '../support/cli.js';

async function json(...args) {
  const { status, stdout, stderr } = await warpas(...args, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const SAXPY_THREADS = 1024;
const SAXPY_LAUNCH = (file) => [
  ...['--grid', '4', '--block', '256', '--arg', `i32=${SAXPY_THREADS}`, '--arg', 'f32=2'],
  ...['x', 'y'].flatMap((name) => ['--arg', `out=${file(name)},${4 * SAXPY_THREADS}`]),
];

describe.each([
  { arch: 'sm_100', device: 'b200', blocks: 8, doubleLanes: 64 },
  { arch: 'sm_120', device: 'rtx5090', blocks: 6, doubleLanes: 2 },
])('on $arch', ({ arch, device, blocks, doubleLanes }) => {
  const onSimulator = ['--arch', arch, '--backend', 'sim'];

  test('bench and analyze count the work of the starter kernel', async () => {
    const { file } = scratch();
    await warpas('init', file('saxpy.sass'), '--arch', arch);
    const launch = [file('saxpy.sass'), ...SAXPY_LAUNCH(file)];
    const { stdout } = await warpas('bench', ...launch, '--backend', 'sim');
    expect(stdout).toContain('has not been validated against Blackwell hardware');
    const [kernel] = (await json('analyze', ...launch)).kernels;
    expect(kernel.occupancy).toMatchObject({ blocks, share: 1 });
    expect(kernel.launch.roofline.flops).toBe(2 * SAXPY_THREADS);
  });

  test('bound knows the rate of doubles', async () => {
    const peakOf = async (type) => {
      return (await json('bound', '--device', device, '--type', type)).peakGflops;
    };
    expect((await peakOf('d')) / (await peakOf('s'))).toBeCloseTo(doubleLanes / 128);
  });

  test('gemm builds what tune found', async () => {
    const { file } = scratch();
    const point = { tileM: 32, tileN: 32, rows: 4, columns: 4, depth: 8, buffers: 2, width: 4 };
    const defines = Object.entries({ ...point, path: 'async', sizeM: 32, sizeN: 32, sizeK: 16 });
    const space = packageFile('kernels-sass', 'gemm', 'gemm.tune');
    const flags = defines.flatMap(([name, value]) => ['-D', `${name}=${value}`]);
    await json('tune', space, ...onSimulator, ...flags, '--threads', '1', '-o', file('sweep'));
    const tuned = ['--size', '33x9x17', '--tuned', file('sweep/results.json')];
    const result = await json('gemm', ...onSimulator, ...tuned);
    expect(result).toMatchObject({ correct: true, configuration: point });
  });

  test('lab times, searches and sweeps FFMAs', async () => {
    const snippet = scratch().file('one.sass', '--:-:-:-:4 FFMA R0, R1, R2, R0;');
    expect((await json('lab', 'time', snippet, '--arch', arch, '--warps', '1')).cycles).toBe(4);
    const best = await json('lab', 'search', '--arch', arch, '--tile', '4x4');
    expect(best).toMatchObject({ conflicts: 0, simulatedCycles: 16 });
    const { rows } = await json('lab', 'sweep', '--arch', arch, '--reuse-depth', '0,1');
    expect(rows.map(({ hits }) => hits > 0)).toEqual([false, false, false, true, true, true]);
  });

  test('lab measure finds latencies that it was not told', async () => {
    const settings = ['--machine', 'latencies.fma=9', '--machine', 'latencies.LDS=41'];
    const { profile } = await json(
      'lab',
      'measure',
      ...onSimulator,
      '--only',
      'latency',
      ...settings,
    );
    expect(profile.machine.latencies).toMatchObject({ fma: 9, loadShared: 41 });
  });
});

test('our code is not offered to a sibling chip that needs other control codes', async () => {
  const gemmOn = (device, arch) => {
    return warpas(
      'gemm',
      '--arch',
      arch,
      '--device',
      device,
      '--size',
      '1x1x1',
      '--type',
      'z',
      '--no-run',
    );
  };
  expect((await gemmOn('b300', 'sm_100f')).stderr).toContain('build for sm_103');
  expect((await gemmOn('gb10', 'sm_120f')).status).toBe(0);
});

test('analyze takes the loop of tensor-memory products for the hottest', async () => {
  const source = `.arch sm_100a
    .kernel products
    COPY:
    ${'FFMA R0, R1, R2, R0;\n'.repeat(8)}
    @P0 BRA COPY;
    MULTIPLY:
    UTCHMMA gdesc[UR4], gdesc[UR6], tmem[UR10], tmem[UR8], idesc[UR9], UPT;
    @P1 BRA MULTIPLY;
    EXIT;`;
  const [{ loops }] = (await json('analyze', scratch().file('products.sass', source))).kernels;
  expect(loops.map(({ ffma }) => ffma)).toEqual([0, 8]);
});
