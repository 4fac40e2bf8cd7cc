/**
 * The latency and throughput of each kind of instruction.
 *
 * From Maxwell on, nothing holds an instruction back until a fixed-latency result is there, so timing a chain would
 * only give back the stall counts that were written. That latency is instead the shortest stall at
 * which a chain still computes the right value.
 */
import { SimulationFault } from '../../../sim/fault.js';
import { KernelError } from '../../../support/errors.js';
import type { Microbenchmark, Rig } from './rig.js';

export interface PipeResult {
  /** The instruction that stood for its class. */
  readonly opcode: string;
  readonly class: string;
  readonly latency?: number;
  /** Cycles per instruction on one scheduler, with every scheduler busy. */
  readonly interval?: number;
}

/** An entry of `kernels-sass/microbench/pipes.sass`. */
interface PipeProbe {
  readonly probe: number;
  /** Its instruction, as a link of a chain. */
  readonly sample: string;
  /** Its rate is the memory system's, not its pipe's. */
  readonly latencyOnly?: boolean;
}

const CHAIN_LENGTH = 24;

function benchmarkOf(name: string, { probe }: PipeProbe, job: object): Microbenchmark {
  return { name, template: 'pipes', job: { probe, ...job } };
}

/** Nothing, when the simulator stops at the early read. A GPU goes on with the old value. */
async function chainResult(
  rig: Rig,
  probe: PipeProbe,
  name: string,
  stall: number,
): Promise<number | undefined> {
  const job = { way: 'chainResult', control: rig.stalling(stall), length: CHAIN_LENGTH };
  try {
    return await rig.evaluate(benchmarkOf(`latency-${name}-stall-${stall}`, probe, job));
  } catch (error) {
    if (error instanceof SimulationFault && error.kind === 'stall-too-short') return undefined;
    throw error;
  }
}

async function fixedLatency(rig: Rig, probe: PipeProbe, name: string): Promise<number> {
  const longest = rig.machine.maximumStall;
  const right = await chainResult(rig, probe, name, longest);
  if (right === undefined) {
    throw new KernelError(`the latency of ${name} is longer than any stall count`);
  }
  let stall = 1;
  while (stall < longest && (await chainResult(rig, probe, name, stall)) !== right) stall++;
  return stall;
}

async function timedLatency(rig: Rig, probe: PipeProbe, name: string): Promise<number> {
  const job = { way: 'chainTime', control: rig.chained(probe.sample) };
  return Math.round(await rig.cyclesPerLine(benchmarkOf(`latency-${name}`, probe, job)));
}

/** Two warps on each scheduler, so that one warp's own limits do not show. */
async function issueInterval(rig: Rig, probe: PipeProbe, name: string): Promise<number> {
  const job = { way: 'streamTime', control: rig.streamed(probe.sample) };
  const warps = 2 * rig.machine.schedulers;
  const cycles = await rig.cyclesPerLine({
    ...benchmarkOf(`throughput-${name}`, probe, job),
    warps,
  });
  return Math.max(1, Math.round(cycles / 2));
}

export async function measurePipes(
  rig: Rig,
  wanted: { readonly latency: boolean; readonly throughput: boolean },
): Promise<PipeResult[]> {
  const results: PipeResult[] = [];
  for (const probe of await rig.list<PipeProbe>('pipes')) {
    const { sample } = probe;
    const [opcode] = sample.split(/[ .]/);
    const { name, completion } = rig.classOf(sample);
    if (results.some((result) => result.class === name)) continue;
    const isTimed = completion !== 'fixed' || rig.machine.interlocked;
    const latencyOf = isTimed ? timedLatency : fixedLatency;
    const latency = wanted.latency ? await latencyOf(rig, probe, opcode) : undefined;
    const isStreamed = wanted.throughput && !probe.latencyOnly;
    const interval = isStreamed ? await issueInterval(rig, probe, opcode) : undefined;
    // A timed chain cannot outrun its pipe or its stalls, so either may hide the latency.
    const isHidden = isTimed && (latency === interval || latency === rig.chainStall(sample));
    results.push({ opcode, class: name, latency: isHidden ? undefined : latency, interval });
  }
  return results;
}
