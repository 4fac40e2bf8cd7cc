import { packageFile, packageText } from '../support/package-files.js';
import type { Arch } from '../target/arch.js';
import { expandSource } from './read.js';

const TEMPLATE = 'kernels-sass/starter.sass';

/** The kernel that `warpas init` writes: SAXPY, in the instructions of the chosen chip. */
export async function starterKernel(arch: Arch): Promise<string> {
  return (await expandSource(packageText(TEMPLATE), { file: packageFile(TEMPLATE), arch })).text;
}
