/** Assembles the template, and says how to launch the result. */
import type { Dim3 } from '../../sim/launch/launch.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Arch } from '../../target/arch.js';
import type { Diagnostic } from '../../support/errors.js';
import { readText } from '../../host/files.js';
import { packageFile } from '../../support/package-files.js';
import { assemble } from '../../api/assemble.js';
import { tilesOf, type Configuration } from './configuration.js';
import type { Size, Variant } from './problem.js';

export const TEMPLATE = 'gemm.sass';

export interface GemmKernel {
  readonly cubin: Uint8Array;
  readonly kernel: Kernel;
  readonly configuration: Configuration;
  readonly warnings: readonly Diagnostic[];
}

export interface GemmLaunch {
  readonly kernel: string;
  readonly grid: Dim3;
  readonly block: Dim3;
  /** Dynamic shared memory. The kernel declares all that it needs. */
  readonly shared: number;
}

const MOST_BLOCKS_IN_Y = 65_535;

/** The kernel has passed the checker, and is right for any size. */
export async function buildGemm(
  arch: Arch,
  { type, transA, transB }: Variant,
  configuration: Configuration,
): Promise<GemmKernel> {
  const file = packageFile('kernels-sass', 'gemm', TEMPLATE);
  const defines = { ...configuration, type, transA, transB };
  const { bytes, kernels, warnings } = await assemble(readText(file), { file, arch, defines });
  return { cubin: bytes, kernel: kernels[0], configuration, warnings };
}

/** One block for each tile. Columns of tiles that do not fit in y go on in z. */
export function launchOf({ kernel, configuration }: GemmKernel, size: Size): GemmLaunch {
  const [down, across] = tilesOf(configuration, size).map((tiles) => Math.max(1, tiles));
  const layers = Math.ceil(across / MOST_BLOCKS_IN_Y);
  const block = kernel.info.requiredBlock;
  if (block === undefined) throw new Error(`${TEMPLATE} declares no block`);
  return {
    kernel: kernel.name,
    grid: [down, Math.ceil(across / layers), layers],
    block,
    shared: 0,
  };
}
