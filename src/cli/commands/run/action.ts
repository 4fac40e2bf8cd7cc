import type { Dim3 } from '../../../sim/launch/launch.js';
import { withLaunch } from '../../../api/launch/backend.js';
import { requireFit } from '../../../api/launch/named-device.js';
import { prepareLaunch } from '../../../host/launch/prepare.js';
import { formatRun, formatTrace } from '../../../report/run.js';
import { SimulationFault } from '../../../sim/fault.js';
import type { TraceOptions, TracePoint, TraceRecord } from '../../../sim/trace.js';
import { InputError } from '../../../support/errors.js';
import { printable } from '../../../support/text.js';
import type { InputFlags } from '../../input-options.js';
import type { BackendFlags, LaunchFlags } from '../../launch-options.js';
import { machineFrom, type MachineOptions } from '../../machine-options.js';
import type { Terminal } from '../../terminal.js';
import { backendOf, openTarget } from '../../launch-target.js';

interface RunFlags extends InputFlags, LaunchFlags, BackendFlags, MachineOptions {
  readonly trace?: readonly TracePoint[];
  readonly traceThread?: Dim3;
  readonly traceBlock?: Dim3;
  readonly hazards: boolean;
  readonly json?: boolean;
}

function tracing(flags: RunFlags, onRecord: TraceOptions['onRecord']): TraceOptions | undefined {
  const { trace: points, traceThread: thread, traceBlock: block } = flags;
  if (points) return { points, thread, block, onRecord };
  if (thread ?? block) throw new InputError('--trace-thread and --trace-block need a --trace');
  return undefined;
}

function showPrinted(text: string | undefined, terminal: Terminal): void {
  if (text) terminal.print(printable(text.replace(/\n$/, '')));
}

function faultFields({
  kind,
  address,
  instruction,
  block,
  thread,
  diagnostics,
}: SimulationFault): object {
  return { kind, address, instruction, block, thread, message: diagnostics[0].message };
}

export async function runKernel(file: string, flags: RunFlags, terminal: Terminal): Promise<void> {
  const backend = backendOf(flags, ['device', 'machine', 'profile']);
  const { kernel, card } = await openTarget(file, flags, terminal);
  const source = kernel.decode();
  const { setup, saveOutputs } = prepareLaunch(flags);
  if (card) requireFit(card, source.info, setup);

  const trace: TraceRecord[] = [];
  const options = {
    backend,
    source,
    machine: await machineFrom(flags, kernel.arch),
    hazards: flags.hazards,
    stepLimit: flags.stepLimit,
    timeout: flags.timeout,
    trace: tracing(flags, (record) =>
      flags.json ? trace.push(record) : terminal.print(formatTrace(record)),
    ),
  };
  await withLaunch(kernel, setup, options, async (device, launch) => {
    const common = {
      kernel: kernel.name,
      arch: kernel.arch,
      backend: device.backend,
      device: device.name,
    };
    try {
      const result = await device.run(launch);
      const outputs = saveOutputs();
      if (flags.json) return terminal.printJson({ ...common, ...result, outputs, trace });
      terminal.diagnose(result.warnings ?? []);
      showPrinted(result.printed, terminal);
      terminal.printLines(formatRun(device, launch, result, outputs));
    } catch (error) {
      if (!(error instanceof SimulationFault)) throw error;
      const { printed } = error;
      if (flags.json)
        terminal.printJson({ ...common, printed, fault: faultFields(error), outputs: [], trace });
      else showPrinted(printed, terminal);
      throw error;
    }
  });
}
