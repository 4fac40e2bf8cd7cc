import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { archNumber } from '../../src/target/arch.js';
import { allDevices } from '../../src/target/devices.js';
import { occupancyOf } from '../../src/target/occupancy.js';
import { scratch } from '../../test/support/cli.js';
import { nvcc } from '../reference/tools.js';

/** Reads a device and a kernel from each line, and prints the blocks and the limiting factors. */
const CALCULATOR = `
#include <climits>
#include <iostream>
#include <cuda_occupancy.h>
int main() {
  cudaOccDeviceProp p; cudaOccFuncAttributes f; cudaOccDeviceState state; cudaOccResult result;
  int threads; size_t shared;
  p.warpSize = 32; p.numSms = 1; p.sharedMemPerBlock = 49152;
  f.maxThreadsPerBlock = INT_MAX; f.shmemLimitConfig = FUNC_SHMEM_LIMIT_OPTIN;
  while (std::cin >> p.computeMajor >> p.computeMinor >> p.maxThreadsPerBlock
      >> p.maxThreadsPerMultiprocessor >> p.regsPerBlock >> p.regsPerMultiprocessor
      >> p.sharedMemPerMultiprocessor >> p.sharedMemPerBlockOptin >> p.reservedSharedMemPerBlock
      >> threads >> f.numRegs >> shared >> f.numBlockBarriers) {
    f.maxDynamicSharedSizeBytes = shared;
    if (cudaOccMaxActiveBlocksPerMultiprocessor(&result, &p, &f, &state, threads, shared)) return 1;
    std::cout << result.activeBlocksPerMultiprocessor << ' ' << result.limitingFactors << '\\n';
  }
}`;
const FACTOR_BITS = { threads: 1, registers: 2, shared: 4, blocks: 8, barriers: 16 };
const OLDEST_CHIP = 35;

function* demands() {
  for (const threads of [1, 32, 64, 96, 160, 256, 288, 500, 768, 1024, 1025]) {
    for (const registers of [8, 24, 32, 33, 37, 64, 65, 72, 104, 128, 129, 168, 200, 255]) {
      for (const sharedBytes of [
        0, 1, 3000, 8192, 12_289, 32_768, 49_152, 49_153, 70_000, 101_376, 230_000,
      ]) {
        for (const barriers of [1, 7]) yield { threads, registers, sharedBytes, barriers };
      }
    }
  }
}

test("occupancy and its limits are those of the toolkit's cuda_occupancy.h", () => {
  const { file } = scratch();
  const calculator = file('calculator');
  execFileSync(nvcc(), ['-cudart', 'none', file('calculator.cpp', CALCULATOR), '-o', calculator]);
  const chips = new Map(allDevices().map((device) => [archNumber(device.chip), device]));
  const cases = [...demands()];
  for (const [chip, device] of [...chips].filter(([chip]) => chip >= OLDEST_CHIP)) {
    const properties = [
      ...[Math.floor(chip / 10), chip % 10, device.threadsPerBlock, device.threadsPerSm],
      ...[device.registersPerBlock, device.registersPerSm, device.sharedBytesPerSm],
      ...[device.sharedBytesPerBlock, device.reservedSharedBytes],
    ];
    const input = cases
      .map((demand) => [...properties, ...Object.values(demand)].join(' '))
      .join('\n');
    const theirs = execFileSync(calculator, { input, encoding: 'utf8' }).trim().split('\n');
    const differing = cases.filter((demand, at) => {
      const { blocks, limitedBy } = occupancyOf(device, demand);
      const [theirBlocks, theirFactors] = theirs[at].split(' ').map(Number);
      const factors = limitedBy.reduce((bits, each) => bits | FACTOR_BITS[each], 0);
      // When barriers lower the limit, the header still lists whatever set it before them.
      const compared = limitedBy.includes('barriers') ? factors : ~0;
      return blocks !== theirBlocks || factors !== (theirFactors & compared);
    });
    expect(differing.slice(0, 3), device.chip).toEqual([]);
  }
});
