/** Checks all the code of a FILE. */
import { checkKernel } from '../verify/check.js';
import type { Finding } from '../verify/finding.js';
import type { Arch } from '../target/arch.js';
import { machineOf, type MachineOverrides } from '../target/machine.js';
import type { Diagnostic } from '../support/errors.js';
import type { InputFile, InputPart, LoadOptions } from './load-types.js';
import { openInput } from './load.js';
import { mapParts, type PartOptions } from './map-parts.js';

export interface CheckFileOptions extends LoadOptions, PartOptions {
  /** Sees what is to be checked, before the work starts. */
  readonly onOpen?: (parts: readonly InputPart[]) => void;
}

export interface ModuleFinding extends Finding {
  readonly arch: Arch;
  /** The file's name, or inside a container the name that `extract` gives the cubin. */
  readonly module: string;
}

interface PartReport {
  readonly kernels: number;
  readonly instructions: number;
  readonly findings: readonly ModuleFinding[];
}

export interface CheckReport extends PartReport {
  /** About the file itself, such as code that was passed over. */
  readonly warnings: readonly Diagnostic[];
}

interface Settings {
  readonly overrides: MachineOverrides | undefined;
  readonly fragment: boolean;
}

export function checkPart(part: InputPart, { overrides, fragment }: Settings): PartReport {
  const { arch, name: module, kernels } = part.load();
  const machine = machineOf(arch, overrides);
  let instructions = 0;
  const findings = kernels.flatMap((each) => {
    const kernel = each.decode();
    instructions += kernel.instructions.length;
    return checkKernel(kernel, { machine, fragment }).map((found) => ({ ...found, arch, module }));
  });
  return { kernels: kernels.length, instructions, findings };
}

export async function checkFile(file: InputFile, all: CheckFileOptions = {}): Promise<CheckReport> {
  const { threads, onOpen, onProgress, ...options } = all;
  const input = await openInput(file, options);
  onOpen?.(input.parts);
  const reports = await mapParts(
    { input, file, options },
    {
      entry: 'api/check-file',
      work: checkPart,
      // A pasted listing may start anywhere in its kernel.
      settings: { overrides: options.machine, fragment: input.kind === 'listing' },
      threads,
      onProgress,
    },
  );
  return {
    kernels: reports.reduce((sum, { kernels }) => sum + kernels, 0),
    instructions: reports.reduce((sum, { instructions }) => sum + instructions, 0),
    findings: reports.flatMap(({ findings }) => findings),
    warnings: input.warnings,
  };
}
