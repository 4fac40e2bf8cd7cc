import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratch, warpas } from '../../support/cli.js';

const HEADER = `.arch sm_52
.kernel probe
.param ptr data
.param i32 count
.shared 4096
`;

/** Each thread does 64 FFMAs `count` times. */
const ARITHMETIC = `${HEADER}
    MOV R0, count;
%   for (const i of range(16, 24)) {
    MOV R\${i}, RZ;
%   }
LOOP:
    IADD R0, R0, -1;
    ISETP.NE.AND P0, PT, R0, RZ, PT;
%   for (const i of range(64)) {
    FFMA R\${16 + i % 8}, R\${16 + i % 8}, 2.0, R\${16 + i % 8};
%   }
    @P0 BRA LOOP;
    EXIT;
`;

/** Each thread stores 16 bytes, in a place of its own if `count` is 8, the log of the block's size. */
const FILL = `${HEADER}
    S2R R4, SR_TID.X;
    S2R R5, SR_CTAID.X;
    MOV R6, count;
    SHL R5, R5, R6;
    IADD R4, R4, R5;
    LEA R2.CC, R4, data[0], 4;
    LEA.HI.X R3, R4, data[1], RZ, 4;
    MOV R7, RZ;
    STG.E.128 [R2], R4;
    EXIT;
`;

/** Each thread loads from shared memory 64 times, `count` bytes from its neighbour. */
const SHARED = `${HEADER}
    S2R R0, SR_LANEID;
    XMAD R0, R0, count, RZ;
%   for (const i of range(64)) {
    LDS R\${8 + i % 16}, [R0];
%   }
    EXIT;
`;

async function bench(source, { grid, bytes = 16, count }, ...flags) {
  const { file } = scratch();
  const launch = ['--grid', `${grid}`, '--block', '256', '--backend', 'sim'];
  const args = ['--arg', `out=${file('out.bin')},${bytes}`, '--arg', `i32=${count}`];
  const result = await warpas('bench', file('probe.sass', source), ...launch, ...args, ...flags);
  return { ...result, output: file('out.bin') };
}

async function report(source, launch, ...flags) {
  const { stdout, stderr, status } = await bench(source, launch, '--json', ...flags);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('a loop of FFMAs comes near the peak, judged from a sample of its blocks', async () => {
  const result = await report(ARITHMETIC, { grid: 1600, count: 5 });
  expect(result).toMatchObject({ device: 'gtx980', simulated: true, precision: 'single' });
  expect(result.flops).toBe(1600 * 256 * 5 * 64 * 2);
  expect(result.shareOfPeak).toBeGreaterThan(0.9);
  expect(result.shareOfPeak).toBeLessThan(64 / 66);
  expect(result.breakdown.arithmetic / result.cycles).toBeCloseTo(result.shareOfPeak, 2);
  expect(result.milliseconds).toBeCloseTo(result.cycles / 1216e3);
});

test('one block leaves the other SMs idle', async () => {
  const { shareOfPeak } = await report(ARITHMETIC, { grid: 1, count: 100 });
  expect(shareOfPeak).toBeGreaterThan(0.8 / 16);
  expect(shareOfPeak).toBeLessThan(1 / 16);
});

test.each([
  ['gtx980', 224],
  ['titanx', 336.5],
])('filling memory goes at the bandwidth of the %s', async (device, gigabytes) => {
  const bytes = 8192 * 256 * 16;
  const result = await report(FILL, { grid: 8192, bytes, count: 8 }, '--device', device);
  expect(bytes / result.milliseconds / 1e6 / gigabytes).toBeCloseTo(1, 1);
  expect(result.breakdown.globalMemory / result.cycles).toBeGreaterThan(0.5);
});

test('memory that is read and then written crosses the bus twice', async () => {
  const update = FILL.replace('MOV R7, RZ;', 'LDG.E.128 R4, [R2];');
  const launch = { grid: 2048, bytes: 2048 * 256 * 16, count: 8 };
  const [once, twice] = [await report(FILL, launch), await report(update, launch)];
  expect(twice.cycles / once.cycles).toBeCloseTo(2, 0);
});

test('a 32-way conflict in shared memory costs 32 passes', async () => {
  const fast = await report(SHARED, { grid: 256, count: 4 });
  const slow = await report(SHARED, { grid: 256, count: 128 });
  expect(slow.cycles / (16 * 8 * 64 * 32)).toBeCloseTo(1, 1);
  expect(slow.cycles / fast.cycles).toBeGreaterThan(28);
  expect(slow.waits[0].cause).toBe('sharedMemory');
});

test('outputs are saved when every block ran, and only then', async () => {
  const whole = await bench(FILL, { grid: 4, bytes: 4 * 4096, count: 8 });
  expect(readFileSync(whole.output).readUInt32LE(1023 * 16)).toBe(1023);
  expect(whole.stdout).toMatch(/cycles.* on a simulated GeForce GTX 980/);
  const sampled = await bench(FILL, { grid: 100, bytes: 100 * 4096, count: 8 });
  expect(existsSync(sampled.output)).toBe(false);
  expect(sampled.stderr).toContain('no output file is written');
});

test('a fault is a fault here too', async () => {
  expect((await bench(FILL, { grid: 1, count: 8 })).status).toBe(1);
});

test('a device that cannot run the code is refused', async () => {
  const result = await bench(FILL, { grid: 1, count: 8 }, '--device', 'sm_86');
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('cannot run code') });
});
