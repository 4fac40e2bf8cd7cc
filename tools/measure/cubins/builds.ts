/** One CUDA C file, built in each of the ways that change a cubin's shape. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { compilePtx, compileWithNvcc } from '../../reference/tools.js';

const SOURCE = fileURLToPath(new URL('features.cu', import.meta.url));

export const BUILDS = {
  plain: { nvcc: [], ptxas: [] },
  lineinfo: { nvcc: ['-lineinfo'], ptxas: ['-lineinfo'] },
  debug: { nvcc: ['-G'], ptxas: ['-g', '--dont-merge-basicblocks', '--return-at-end'] },
  relocatable: { nvcc: ['-rdc=true'], ptxas: ['-c'] },
} as const;

export type Build = keyof typeof BUILDS;

export function buildWithCuda11(arch: string, build: Build): Uint8Array {
  const ptx = compileWithNvcc(SOURCE, 'sm_75', ['-ptx', ...BUILDS[build].nvcc]);
  return readFileSync(compilePtx(readFileSync(ptx, 'utf8'), arch, BUILDS[build].ptxas));
}

export function buildWithCuda13(arch: string, build: Build): Uint8Array {
  return readFileSync(compileWithNvcc(SOURCE, arch, ['-cubin', ...BUILDS[build].nvcc]));
}
