/** From a size to a kernel that suits it. */
import type { Arch } from '../../target/arch.js';
import { defaultDevice, type DeviceDescription } from '../../target/devices.js';
import type { TuningResults } from '../tune/results.js';
import { chooseShape, withOptions, type Defines } from './configuration.js';
import { buildGemm, launchOf, type GemmKernel, type GemmLaunch } from './kernel.js';
import { checkSize, type Size, type Variant } from './problem.js';

export interface GemmRequest extends Size, Partial<Variant> {
  readonly arch: Arch;
  /** The card to choose the tile for. */
  readonly device?: DeviceDescription;
  /** Sweeps of the template, to choose from instead. */
  readonly tuned?: readonly TuningResults[];
  /** Options of the template. They override either choice. */
  readonly options?: Defines;
}

export interface Gemm extends GemmKernel {
  /** For the size that was asked for. */
  readonly launch: GemmLaunch;
}

export async function gemm(request: GemmRequest): Promise<Gemm> {
  const { arch, type = 's', transA = 'n', transB = 'n', tuned = [] } = request;
  checkSize(request);
  const wanted = { ...request, type, transA, transB };
  const shape = chooseShape(type, request, request.device ?? defaultDevice(arch));
  const saved =
    tuned.length > 0 ? (await import('./tuned.js')).tunedOptions(tuned, arch, wanted) : {};
  const built = await buildGemm(arch, wanted, withOptions(shape, { ...saved, ...request.options }));
  return { ...built, launch: launchOf(built, request) };
}
