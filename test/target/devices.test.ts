import { expect, test } from 'vitest';
import { chipRuns, allArchs } from '../../src/target/arch.js';
import { defaultDevice, deviceNamed, peakGflops } from '../../src/target/devices.js';

test.each(allArchs())('the default device of %s runs its code', (arch) => {
  expect(chipRuns(defaultDevice(arch).chip, arch)).toBe(true);
});

test('each chip keeps its default device', () => {
  const archs = ['sm_75', 'sm_86', 'sm_90', 'sm_100f', 'sm_120a', 'sm_121'];
  const names = ['rtx2080ti', 'rtx3090', 'h100', 'b200', 'rtx5090', 'gb10'];
  expect(archs.map((arch) => defaultDevice(arch).name)).toEqual(names);
});

test('the B200 has its published peaks, which are rounded to whole TFLOPS', () => {
  const b200 = deviceNamed('NVIDIA B200');
  expect(Math.abs(peakGflops(b200) - 75_000)).toBeLessThan(1000);
  expect(Math.abs(peakGflops(b200, b200.fp64Lanes) - 37_000)).toBeLessThan(1000);
});

test('code runs on a later chip of its own major version only', () => {
  const archs = ['sm_75', 'sm_80', 'sm_86', 'sm_89'];
  expect(archs.filter((arch) => chipRuns(deviceNamed('rtx3090').chip, arch))).toEqual([
    'sm_80',
    'sm_86',
  ]);
});

test.each(['gtx980', 'GeForce GTX 980', 'NVIDIA GeForce GTX-980', 'gm204'])(
  '`%s` is found',
  (name) => {
    expect(deviceNamed(name).name).toBe('gtx980');
  },
);

test('a misspelt device gets the nearest name', () => {
  expect(() => deviceNamed('rtx3091')).toThrow('the nearest is `rtx3090`');
});

test.each([
  ['gtx580', 1581],
  ['gtx680', 3090],
  ['v100', 15700],
  ['a100', 19500],
  ['a6000', 38700],
  ['h100', 67000],
  ['rtx2080super', 11150],
  ['rtx3060', 12740],
  ['h200', 67000],
  ['rtx5090', 104800],
  ['rtx5070ti', 43900],
  ['rtxpro6000', 126000],
])('%s has its published single-precision peak', (name, gflops) => {
  expect(peakGflops(deviceNamed(name)) / gflops).toBeCloseTo(1, 2);
});
