/** Bodies of compiled code, sampled evenly, for the tools and conformance tests of the checker. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { readCubin } from '../../src/binary/cubin/read.js';
import { decodeKernel } from '../../src/ir/decode.js';
import type { Kernel } from '../../src/ir/kernel.js';
import type { Arch } from '../../src/isa/arch.js';
import { programsFor } from '../programs/catalogue.js';
import { isLibrary, libraryCubins } from '../reference/libraries.js';
import { compileCuda } from '../reference/tools.js';

export interface Sample {
  readonly file: string;
  readonly kernel: Kernel;
}

/** `source` is a library's name, `programs` for our own CUDA C, or the path of a cubin. */
export function cubinsOf(source: string, arch: Arch): string[] {
  if (isLibrary(source)) return libraryCubins(source, arch);
  if (source !== 'programs') return [source];
  const files = new Set(programsFor(arch).map((program) => program.source));
  return [...files].map((file) => compileCuda(file, arch));
}

/** Every `stride`-th function of the source. */
export function* kernelsIn(source: string, arch: Arch, stride: number = 1): Generator<Sample> {
  let seen = 0;
  for (const path of cubinsOf(source, arch)) {
    const cubin = readCubin(readFileSync(path), path);
    for (const each of cubin.functions) {
      if (seen++ % stride === 0) yield { file: basename(path), kernel: decodeKernel(cubin, each) };
    }
  }
}
