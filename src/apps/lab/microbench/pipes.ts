/**
 * The latency and throughput of each kind of instruction.
 *
 * From Maxwell on, nothing holds an instruction back until a fixed-latency result is there, so timing a chain would
 * only give back the stall counts that were written. That latency is instead the shortest stall at
 * which a chain still computes the right value.
 */
import { standardReservedSharedBytes } from '../../../object/kernel-info.js';
import { SimulationFault } from '../../../sim/fault.js';
import { KernelError } from '../../../support/errors.js';
import { upTo } from '../tile/tile.js';
import { BUFFER, type Rig } from './rig.js';

export interface PipeResult {
  /** The instruction that stood for its class. */
  readonly opcode: string;
  readonly class: string;
  readonly latency?: number;
  /** Cycles per instruction on one scheduler, with every scheduler busy. */
  readonly interval?: number;
}

interface Probe {
  readonly instruction: (target: string, source: string) => string;
  readonly setUp: readonly string[];
  /** For fixed latency: the register that shows whether a chain from R0 to R0 came out right. */
  readonly witness?: string;
  /** Its rate is the memory system's, not its pipe's. */
  readonly latencyOnly?: boolean;
}

const CHAIN_LENGTH = 24;
const FLOAT_ONE = 0x3f800000;
const DOUBLE_ONE_HIGH = 0x3ff00000;
/** Independent instructions write these register pairs in turn. */
const FIRST_TARGET = 16;
const TARGETS = 40;

function probesOf({ arch, dialect }: Rig): Probe[] {
  const { set } = dialect;
  return [
    {
      instruction: (target, source) => `FFMA ${target}, ${source}, R5, R5`,
      setUp: [set('R0', 0), set('R5', FLOAT_ONE)],
    },
    { instruction: (target, source) => dialect.add(target, source, 1), setUp: [set('R0', 0)] },
    { instruction: dialect.shift, setUp: [set('R0', 1)] },
    {
      instruction: (target, source) => `DADD ${target}, ${source}, R6`,
      setUp: [set('R0', 0), set('R1', 0), set('R6', 0), set('R7', DOUBLE_ONE_HIGH)],
      witness: 'R1',
    },
    {
      instruction: (target, source) => `MUFU.RCP ${target}, ${source}`,
      setUp: [set('R0', FLOAT_ONE)],
    },
    {
      instruction: (target, source) => `LDS ${target}, [${source}]`,
      setUp: [set('R0', standardReservedSharedBytes(arch)), 'STS [R0], R0'],
    },
    {
      instruction: dialect.loadFromL2,
      setUp: [dialect.store(BUFFER, BUFFER, 64), dialect.loadFromL2('R0', BUFFER)],
      latencyOnly: true,
    },
  ];
}

/** Nothing, when the simulator stops at the early read. A GPU goes on with the old value. */
async function chainResult(
  rig: Rig,
  probe: Probe,
  name: string,
  stall: number,
): Promise<number | undefined> {
  const link = probe.instruction('R0', 'R0');
  const lines = [
    ...probe.setUp.map((each) => rig.patient(each)),
    ...upTo(CHAIN_LENGTH).map(() => rig.stalling(link, stall)),
    rig.patient('NOP'),
  ];
  try {
    return await rig.evaluate(`latency-${name}-stall-${stall}`, lines, probe.witness ?? 'R0');
  } catch (error) {
    if (error instanceof SimulationFault && error.kind === 'stall-too-short') return undefined;
    throw error;
  }
}

async function fixedLatency(rig: Rig, probe: Probe, name: string): Promise<number> {
  const longest = rig.machine.maximumStall;
  const right = await chainResult(rig, probe, name, longest);
  if (right === undefined) {
    throw new KernelError(`the latency of ${name} is longer than any stall count`);
  }
  let stall = 1;
  while (stall < longest && (await chainResult(rig, probe, name, stall)) !== right) stall++;
  return stall;
}

async function timedLatency(
  rig: Rig,
  { instruction, setUp }: Probe,
  name: string,
): Promise<number> {
  const line = (): string => rig.chained(instruction('R0', 'R0'));
  return Math.round(await rig.cyclesPerLine({ name: `latency-${name}`, setUp, line, warps: 1 }));
}

/** Two warps on each scheduler, so that one warp's own limits do not show. */
async function issueInterval(
  rig: Rig,
  { instruction, setUp }: Probe,
  name: string,
): Promise<number> {
  const target = (position: number): string => `R${FIRST_TARGET + 2 * (position % TARGETS)}`;
  const line = (position: number): string => rig.streamed(instruction(target(position), 'R0'));
  const warps = 2 * rig.machine.schedulers;
  const cycles = (await rig.cyclesPerLine({ name: `throughput-${name}`, setUp, line, warps })) / 2;
  return Math.max(1, Math.round(cycles));
}

export async function measurePipes(
  rig: Rig,
  wanted: { readonly latency: boolean; readonly throughput: boolean },
): Promise<PipeResult[]> {
  const results: PipeResult[] = [];
  for (const probe of probesOf(rig)) {
    const sample = probe.instruction('R0', 'R0');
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
