/** The commands and the library on a mock driver, which meets them in their child process. */
import { execFileSync, spawn } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { openCudaDevice } from '../../src/host/cuda/device.js';
import { assemble, bufferArgument, KernelError, run, scalarArgument } from '../../src/index.js';
import { machineOf } from '../../src/target/machine.js';
import { starterKernel } from '../../src/syntax/starter.js';
import { packageFile } from '../../src/support/package-files.js';
import { scratch, warpas } from '../../test/support/cli.js';
import { buildMock } from '../fixtures/mock-cuda/build.js';
import { readLog } from '../fixtures/mock-cuda/plan.js';
import { compileCuda } from '../reference/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'warpas-mock-'));
const mock = buildMock(folder);
const { bytes: cubin } = await assemble(await starterKernel('sm_52'));
const IDLE = '.arch sm_52\n.kernel idle\n.param ptr x\nEXIT;\n';
const CHAIN =
  '.arch sm_86\n.kernel chain\n.param ptr x\nFADD R0, RZ, 1;\nFMUL R0, R0, R0;\nEXIT;\n';
const ONE_THREAD = ['--grid', '1', '--block', '1', '--arg', 'null'];

const events = (name) => readLog(mock.log).filter(({ event }) => event === name);
const json = async (...args) => JSON.parse((await warpas(...args, '--json')).stdout);

function useCard(plan = {}) {
  const variables = mock.environment({ chips: [52], ...plan });
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

/** A process that has ended may stay listed, as a zombie, until somebody collects it. */
function isRunning({ pid }) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

function saxpy(x = Float32Array.of(1, 2, 3), y = Float32Array.of(10, 20, 30)) {
  const values = [scalarArgument('i32', 3), scalarArgument('f32', 2)];
  const [first, second] = [x, y].map((array) => bufferArgument(array));
  const setup = { grid: [1, 1, 1], block: [32, 1, 1], arguments: [...values, first, second] };
  return { y, launch: { cubin, kernel: 'saxpy', ...setup } };
}

afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => {
  vi.unstubAllEnvs();
  expect(events('start').filter(isRunning)).toEqual([]);
  for (const { held } of events('exit')) expect(held).toEqual({ contexts: 0, objects: 0 });
});

test('gpu list describes each card', async () => {
  useCard({ chips: [52, 120] });
  const card = { multiprocessors: 16, clockMHz: 1216, memoryBytes: 12 * 2 ** 30, simulated: true };
  expect(await json('gpu', 'list')).toEqual({
    schema: 1,
    cudaVersion: '12.8',
    gpus: [
      { index: 0, name: 'Mock 52', chip: 'sm_52', ...card },
      { index: 1, name: 'Mock 120', chip: 'sm_120', ...card },
    ],
  });
  expect((await warpas('gpu', 'list')).stdout).toMatch(/Mock 120 .*sm_120 +16 +1,216 +12,288/);
  expect(events('exit')).toHaveLength(2);
});

test('the card is the first that can run the code', async () => {
  useCard({ chips: [86, 50, 52] });
  const device = await openCudaDevice({ chip: 'sm_52' });
  await device.run(saxpy().launch).finally(() => device.close());
  expect(device.card.index).toBe(2);
  await expect(openCudaDevice({ chip: 'sm_75' })).rejects.toThrow('no GPU here can run sm_75');
  await expect(openCudaDevice({ pointerBytes: 4 })).rejects.toThrow('32-bit pointers');
});

test.each([
  ['sm_100', 100],
  ['sm_100a', 100],
  ['sm_100f', 100],
  ['sm_103f', 103],
  ['sm_120a', 120],
  ['sm_120f', 121],
])('our %s code goes to the card of sm_%d', async (arch, chip) => {
  useCard({ chips: [103, 121, 120, 100] });
  const { launch, y } = saxpy();
  const { bytes } = await assemble(await starterKernel(arch));
  const device = await openCudaDevice({ chip: arch });
  await device.run({ ...launch, cubin: bytes }).finally(() => device.close());
  expect([device.card.chip, ...y]).toEqual([`sm_${chip}`, 12, 24, 36]);
});

test('sm_100f code runs on sm_103 only while it has its second copy', async () => {
  useCard({ chips: [103] });
  const { file } = scratch();
  const source = file('idle.cu', '__global__ void idle(int *) {}');
  const runOnCard = (path) => warpas('run', path, ...ONE_THREAD, '--backend', 'cuda');
  expect((await runOnCard(compileCuda(source, 'sm_100f'))).status).toBe(0);
  const ours = file('idle.sass', IDLE.replace('sm_52', 'sm_100f'));
  expect((await runOnCard(ours)).stderr).toContain('build for sm_103');
  expect(events('launch')).toHaveLength(1);
});

test.each([
  [52, 'cuda'],
  [86, 'sim'],
])("on a card of sm_%d, the library's run takes %s", async (chip, backend) => {
  useCard({ chips: [chip] });
  const { launch, y } = saxpy();
  expect((await run(cubin, launch)).backend).toBe(backend);
  expect([...y]).toEqual([12, 24, 36]);
  expect(events('launch')).toHaveLength(Number(backend === 'cuda'));
});

test('a large array crosses whole and once, and timing leaves the results of one run', async () => {
  useCard();
  const large = Float32Array.from({ length: 5_000_000 }, (_, index) => index);
  const { launch } = saxpy(large, large);
  launch.arguments[2] = launch.arguments[3] = { ...launch.arguments[3], offset: 4 * 4_999_997 };
  const device = await openCudaDevice();
  const timing = await device.time(launch, { warmUp: 0, repeats: 2 }).finally(() => device.close());
  expect(timing.milliseconds).toEqual([1, 1]);
  expect(large.findIndex((value, index) => value !== index)).toBe(4_999_997);
  expect(large.at(-1)).toBe(3 * 4_999_999);
});

test('after a fault, a hang or a crash, the next launch works', async () => {
  useCard({ mishaps: { 1: 'fault', 2: 'hang', 3: 'crash' } });
  const { launch, y } = saxpy();
  const device = await openCudaDevice({ timeout: 3 });
  for (const message of ['faulted on the GPU', 'did not end on the GPU in 3 s', 'with SIGABRT']) {
    const error = await device.run(launch).catch((caught) => caught);
    expect(error).toBeInstanceOf(KernelError);
    expect(error.message).toContain(message);
  }
  await device.run(launch).finally(() => device.close());
  expect([...y]).toEqual([12, 24, 36]);
  expect(events('start')).toHaveLength(4);
});

test('bad candidates do not spoil a sweep', async () => {
  useCard({ mishaps: { 1: 'fault', 2: 'hang', 3: 'crash' } });
  const { file } = scratch();
  file('idle.sass', IDLE);
  const space = `source 'idle.sass'\narch 'sm_52'\nparam n in [1, 2, 3, 4]
let x = random('f32', 4)\ngrid 1\nblock 32\nargs x\nexpect x = i => x[i]`;
  await warpas('tune', file('idle.tune', space), '-o', file('out'), '--timeout', '3');
  const { candidates, device } = JSON.parse(readFileSync(file('out/results.json'), 'utf8'));
  expect(candidates.map(({ stage, status }) => stage ?? status)).toEqual([
    'ok',
    'run',
    'run',
    'run',
  ]);
  expect(candidates[2].message).toContain('in 3 s');
  expect(device).toBe('Mock 52 (simulated)');
});

test('bench, gemm and lab measure reach the card, and say that a mock is simulated', async () => {
  useCard();
  const bench = await json('bench', scratch().file('idle.sass', IDLE), ...ONE_THREAD);
  expect(bench).toMatchObject({ backend: 'cuda', simulated: true, milliseconds: 1 });
  const gemm = await warpas('gemm', '--arch', 'sm_52', '--size', '8x8x8');
  expect(gemm.stdout).toMatch(/Mock 52 \(simulated\)[^]*cuBLAS.* 2(\.0+)? ms/);
  const lab = await json('lab', 'measure', '--arch', 'sm_52', '--only', 'throughput');
  expect(lab).toMatchObject({ backend: 'cuda', profile: { source: 'simulated' } });
});

test.each([86, 120])('gpu test assembles for a card of sm_%d', async (chip) => {
  useCard({ chips: [chip] });
  const results = [{ name: 'saxpy', agrees: true }];
  expect(await json('gpu', 'test', '--only', 'saxpy')).toMatchObject({
    arch: `sm_${chip}`,
    results,
  });
});

test('gpu test fails on a card that gets one bit wrong', async () => {
  useCard({ mishaps: { 1: 'wrong bit' } });
  const { status, stdout } = await warpas('gpu', 'test', '--only', 'saxpy');
  expect(stdout).toContain('y differs in 1 word; at byte 0');
  expect(stdout).toContain('Mock 52 (simulated) agrees with the simulator on 0 of 1 launch');
  expect(status).toBe(1);
});

describe('gpu test --thorough', () => {
  const thorough = (output, ...args) => warpas('gpu', 'test', '--thorough', '-o', output, ...args);
  const read = (path) => JSON.parse(readFileSync(path, 'utf8'));

  test('finds a planted latency, and its profile mends what the scheduler emits', async () => {
    const latency = machineOf('sm_86').classes.get('fma').latency + 2;
    useCard({ chips: [86], latencies: { fma: latency } });
    const { file } = scratch();
    const { status, stdout } = await thorough(file('out'), '--only', '-> FMUL R2, R0');
    expect(stdout).toMatch(/needs MORE than we leave[^]*SHORT +FFMA/);
    expect(status).toBe(1);
    const { gaps, ...report } = read(file('out/report.json'));
    expect(report).toMatchObject({ simulated: true, passed: false });
    for (const gap of gaps) expect(gap.needed - gap.scheduled).toBe(gap.class === 'fma' ? 2 : 0);
    const profile = file('out/profile.json');
    expect(read(profile)).toMatchObject({
      source: 'simulated',
      machine: { latencies: { fma: latency } },
    });

    const source = file('chain.sass', CHAIN);
    const statusWith = async (...flags) => {
      await warpas('asm', source, '-o', file('chain.cubin'), ...flags);
      const slow = ['--machine', `latencies.fma=${latency}`];
      return (await warpas('run', file('chain.cubin'), ...ONE_THREAD, ...slow)).status;
    };
    expect([await statusWith(), await statusWith('--profile', profile)]).toEqual([1, 0]);
  });

  test('names the seeds of a wrong result and of a fault, and how to replay them', async () => {
    useCard({ chips: [75], mishaps: { 2: 'wrong bit', 3: 'fault' } });
    const { file } = scratch();
    const choice = ['--only', 'random', '--seed', '40', '--kernels', '4', '--json'];
    const { status, stdout } = await thorough(file('out'), ...choice);
    const report = read(file('out/report.json'));
    expect(JSON.parse(stdout)).toEqual({ schema: 1, ...report });
    const failed = report.results.filter(({ agrees }) => !agrees);
    expect(failed.map(({ seed }) => seed)).toEqual([41, 42]);
    expect(status).toBe(1);
    const replay = await json(...failed[0].replay.split(' ').slice(1), '-o', file('again'));
    expect(replay).toMatchObject({ passed: true, results: [{ seed: 41, agrees: true }] });
  });
});

describe('the bundled command', () => {
  const command = join(folder, 'dist', 'bin.cjs');
  beforeAll(() => {
    copyFileSync(packageFile('package.json'), join(folder, 'package.json'));
    for (const name of ['node_modules', 'isa-tables', 'kernels-sass']) {
      symlinkSync(packageFile(name), join(folder, name));
    }
    execFileSync(process.execPath, [packageFile('tools', 'build.js'), folder]);
  });

  test('runs kernels', () => {
    useCard();
    const args = [command, 'gpu', 'test', '--thorough', '--only', 'random', '--kernels', '2'];
    const stdout = execFileSync(process.execPath, args, {
      encoding: 'utf8',
      cwd: scratch().folder,
    });
    expect(stdout).toContain('2 of 2 launches');
  });

  test.each(['SIGINT', 'SIGKILL'])(
    'leaves no orphan in an endless kernel on %s',
    async (signal) => {
      useCard({ mishaps: { 1: 'hang' } });
      const source = scratch().file('idle.sass', IDLE);
      const parent = spawn(process.execPath, [command, 'run', source, ...ONE_THREAD]);
      const patience = { timeout: 30_000 };
      await expect.poll(() => events('launch'), patience).toHaveLength(1);
      expect(events('launch').filter(isRunning)).toHaveLength(1);
      parent.kill(signal);
      await expect.poll(() => events('launch').filter(isRunning), patience).toEqual([]);
    },
  );
});
