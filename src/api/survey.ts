import { machineOf } from '../target/machine.js';
import { groupBy } from '../support/group.js';
import type { InputPart } from './load-types.js';
import { summarise, traceKernel, type KernelSettings } from '../analysis/kernel.js';
import { traceSkeleton } from '../analysis/skeleton.js';
import type { KernelSummary } from '../analysis/types.js';

export interface SurveySettings extends KernelSettings {
  /** The input is machine code, rather than text. */
  readonly isBinary: boolean;
}

/** Counts every kernel of one cubin. For a library, worker threads do this. */
export function surveyPart(part: InputPart, settings: SurveySettings): KernelSummary[] {
  const module = part.load();
  const machine = machineOf(part.arch, settings.machine);
  const functions = settings.isBinary ? module.cubin().functions : [];
  // Where the cubin gives no register count, it takes the full decoder to count them.
  const declared = functions.filter(({ info }) => info.registers !== undefined);
  const codeByName = groupBy(declared, ({ name }) => name);
  return module.kernels.map((kernel) => {
    const namesakes = codeByName.get(kernel.name);
    const compiled = namesakes?.length === 1 ? namesakes[0] : undefined;
    const skeleton = compiled && traceSkeleton(machine, module.cubin(), compiled);
    const traced = skeleton ?? traceKernel(kernel.decode(), settings);
    const { name, arch, ...figures } = summarise(traced, settings, compiled);
    return { name, arch, module: part.name, ...figures };
  });
}
