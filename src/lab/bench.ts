/** How long a launch takes on a named device, by the timing model. */
import { volumeOf, type LaunchSetup } from '../device/launch.js';
import { requireFit } from '../launch/named-device.js';
import { peakGflops, type DeviceDescription } from '../machine/devices.js';
import type { Machine } from '../machine/machine.js';
import { occupancyOf, type Occupancy } from '../machine/occupancy.js';
import type { Program } from '../sim/program.js';
import type { Precision } from '../timing/arithmetic.js';
import { compileCode } from '../timing/code.js';
import { timeGrid, type GridTiming } from '../timing/grid.js';
import type { MemoryShare } from '../timing/memory.js';
import type { BlockTrace, Flops } from '../timing/recorder.js';
import { sampleBlocks, sectorUsers, type Subject } from './sampling.js';

export interface BenchOptions {
  readonly device: DeviceDescription;
  readonly machine: Machine;
  readonly stepLimit?: number;
}

/** A launch's floating-point work, against the time that it took. */
export interface Throughput {
  readonly flops: number;
  readonly gflops: number;
  /** The precision that has the most of the work, which decides the peak. */
  readonly precision: Precision;
  readonly peakGflops: number;
  readonly shareOfPeak: number;
}

export interface Estimate extends GridTiming {
  readonly milliseconds: number;
  readonly throughput: Throughput;
  readonly occupancy: Occupancy;
  readonly blocks: number;
  /** Those that the functional simulator ran. Buffers hold the results only if that is all. */
  readonly sampledBlocks: number;
}

const LANES = { half: 'fp16Lanes', single: 'fp32Lanes', double: 'fp64Lanes' } as const;
const PRECISIONS: readonly Precision[] = ['single', 'double', 'half'];

export function throughputOf(
  work: Flops,
  milliseconds: number,
  device: DeviceDescription,
): Throughput {
  const precision = PRECISIONS.reduce((most, each) => (work[each] > work[most] ? each : most));
  const flops = work.half + work.single + work.double;
  const gflops = flops / milliseconds / 1e6;
  const peak = peakGflops(device, device[LANES[precision]]);
  return { flops, gflops, precision, peakGflops: peak, shareOfPeak: gflops / peak };
}

function flopsOfGrid(samples: readonly BlockTrace[], blocks: number): Flops {
  const total = (precision: Precision): number =>
    (samples.reduce((sum, { flops }) => sum + flops[precision], 0) * blocks) / samples.length;
  return { half: total('half'), single: total('single'), double: total('double') };
}

function subjectOf(
  program: Program,
  setup: LaunchSetup,
  { machine, stepLimit }: Omit<BenchOptions, 'device'>,
): Subject {
  // Stall counts are checked against the chip that the code was built for, not against a what-if.
  return {
    program,
    setup,
    code: compileCode(machine, program.instructions),
    simulation: { stepLimit },
  };
}

/** The floating-point operations of a launch, from a sample of its blocks. Changes its buffers. */
export function countFlops(
  program: Program,
  setup: LaunchSetup,
  options: Omit<BenchOptions, 'device'>,
): Flops {
  const samples = sampleBlocks(subjectOf(program, setup, options));
  return flopsOfGrid([...samples.values()], volumeOf(setup.grid));
}

function occupancyOn(device: DeviceDescription, { info }: Program, setup: LaunchSetup): Occupancy {
  requireFit(device, info, setup);
  return occupancyOf(device, {
    threads: volumeOf(setup.block),
    registers: info.registers ?? 0,
    sharedBytes: info.sharedBytes + (setup.sharedBytes ?? 0),
    barriers: info.barriers,
  });
}

/** One SM's part of L2 and DRAM, when this many are busy and this many blocks use each sector. */
export function memoryShare(
  device: DeviceDescription,
  busySms: number,
  users: number,
): MemoryShare {
  const dramBytesPerCycle = (device.memoryGBPerSecond * 1000) / device.clockMHz;
  return {
    l2Bytes: device.l2Bytes * Math.min(1, users / busySms),
    dramBytesPerCycle: (dramBytesPerCycle * users) / busySms,
  };
}

export function estimateLaunch(
  program: Program,
  setup: LaunchSetup,
  options: BenchOptions,
): Estimate {
  const { device } = options;
  const subject = subjectOf(program, setup, options);
  const occupancy = occupancyOn(device, program, setup);
  const samples = sampleBlocks(subject);
  const traces = [...samples.values()];
  const blocks = volumeOf(setup.grid);
  const waveBlocks = Math.min(blocks, device.multiprocessors * occupancy.blocks);
  const users = sectorUsers(subject, samples, waveBlocks);
  const timing = timeGrid(subject.code, {
    traces,
    blocks: Math.ceil(blocks / device.multiprocessors),
    residentBlocks: occupancy.blocks,
    memory: memoryShare(device, Math.min(blocks, device.multiprocessors), users),
  });
  const milliseconds = timing.cycles / device.clockMHz / 1000;
  const throughput = throughputOf(flopsOfGrid(traces, blocks), milliseconds, device);
  return { ...timing, milliseconds, throughput, occupancy, blocks, sampledBlocks: samples.size };
}
