/**
 * Loaded ahead of warpas's GPU process, to put a simulated card behind the mock driver there. The
 * plan comes in a variable, and a log tells the test what happened in each process.
 */
import { appendFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import type { Launch } from '../../src/device/launch.js';
import { buffersOf } from '../../src/driver/buffers.js';
import { machineOf } from '../../src/machine/machine.js';
import { SimulationFault } from '../../src/sim/fault.js';
import { loadProgram } from '../../src/sim/program.js';
import { simulate } from '../../src/sim/simulate.js';
import { Mishap, MockCuda } from './mock.js';
import { PLAN_VARIABLE, readLog, type CardPlan, type LogEntry } from './plan.js';

/** A card does not fault when it reads too early. It goes on, and its results are wrong. */
function execute(launch: Launch, { latencies }: CardPlan): void {
  const program = loadProgram(launch.cubin, launch.kernel);
  try {
    simulate(program, launch, { machine: machineOf(program.arch, { latencies }) });
  } catch (error) {
    if (!(error instanceof SimulationFault && error.kind === 'stall-too-short')) throw error;
    for (const buffer of buffersOf(launch)) buffer.fill(0xee);
  }
}

function install(plan: CardPlan, log: string, library: string): void {
  const note = (entry: Omit<LogEntry, 'pid'>): void => {
    appendFileSync(log, `${JSON.stringify({ pid: process.pid, ...entry })}\n`);
  };
  const mock = new MockCuda(library);
  mock.reset(...plan.chips);
  let launches = readLog(log).filter(({ event }) => event === 'launch').length;
  mock.execute = (launch) => {
    note({ event: 'launch' });
    const mishap = plan.mishaps?.[++launches];
    if (mishap !== undefined && mishap !== 'wrong bit') throw new Mishap(mishap);
    execute(launch, plan);
    if (mishap === 'wrong bit') buffersOf(launch).slice(-1)[0][0] ^= 1;
    return 1;
  };
  note({ event: 'start' });
  process.on('exit', () => note({ event: 'exit', held: mock.held }));
}

if (isMainThread && process.argv[1]?.includes('card.worker')) {
  const { plan, log, library } = JSON.parse(process.env[PLAN_VARIABLE] as string);
  install(plan, log, library);
}
