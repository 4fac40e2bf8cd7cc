/** How long a launch takes on a named device, by the timing model. */
import { volumeOf, type LaunchSetup } from '../../sim/launch/launch.js';
import { requireFit } from '../../api/launch/named-device.js';
import type { DeviceDescription } from '../../target/devices.js';
import { machineOf, type Machine } from '../../target/machine.js';
import type { Occupancy } from '../../target/occupancy.js';
import type { Program } from '../../sim/program.js';
import { workOf, type LaunchWork } from '../../timing/arithmetic.js';
import { compileCode } from '../../timing/code.js';
import { timeGrid, type GridTiming } from '../../timing/grid.js';
import type { MemoryShare } from '../../timing/memory.js';
import type { BlockTrace } from '../../timing/recorder.js';
import { sampleBlocks, sectorUsers, type Subject } from './sampling.js';

export interface BenchOptions {
  readonly device: DeviceDescription;
  readonly machine: Machine;
  readonly stepLimit?: number;
}

/** A launch's floating-point work, against the time that it took. */
export interface Throughput extends LaunchWork {
  readonly gflops: number;
  readonly tensorGflops: number;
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

export function throughputOf(work: LaunchWork, milliseconds: number): Throughput {
  const [gflops, tensorGflops] = [work.flops, work.tensorFlops].map(
    (flops) => flops / milliseconds / 1e6,
  );
  return { ...work, gflops, tensorGflops, shareOfPeak: gflops / work.peakGflops };
}

function workOfGrid(
  traces: readonly BlockTrace[],
  { grid }: LaunchSetup,
  device: DeviceDescription,
): LaunchWork {
  const flops = traces.map((trace) => trace.flops);
  return workOf(flops, volumeOf(grid) / traces.length, device);
}

/** Code that is timed on a changed machine may have been built for either, so it is held to neither. */
function subjectOf(
  program: Program,
  setup: LaunchSetup,
  { machine, stepLimit }: BenchOptions,
): Subject {
  const isStock = machine === machineOf(machine.arch);
  const simulation = isStock ? { stepLimit } : { stepLimit, hazards: false };
  return { program, setup, code: compileCode(machine, program.instructions), simulation };
}

/** The floating-point operations of a launch, from a sample of its blocks. Changes its buffers. */
export function countWork(program: Program, setup: LaunchSetup, options: BenchOptions): LaunchWork {
  const samples = sampleBlocks(subjectOf(program, setup, options));
  return workOfGrid([...samples.values()], setup, options.device);
}

/** Some SM gets the longest block, and the launch waits for that SM. */
function longestFirst(traces: readonly BlockTrace[]): BlockTrace[] {
  const longest = traces.reduce((most, each) =>
    each.instructions > most.instructions ? each : most,
  );
  return [longest, ...traces.filter((trace) => trace !== longest)];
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
  const occupancy = requireFit(device, program.info, setup);
  const samples = sampleBlocks(subject);
  const traces = longestFirst([...samples.values()]);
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
  const throughput = throughputOf(workOfGrid(traces, setup, device), milliseconds);
  return { ...timing, milliseconds, throughput, occupancy, blocks, sampledBlocks: samples.size };
}
