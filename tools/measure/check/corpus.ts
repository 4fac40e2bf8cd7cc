/** Bodies of compiled code, sampled evenly, for the tools and conformance tests of the checker. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { readCubin } from '../../../src/object/cubin/read.js';
import { decodeKernel } from '../../../src/ir/decode.js';
import type { Kernel } from '../../../src/ir/kernel.js';
import type { Arch } from '../../../src/target/arch.js';
import { programsFor } from '../../fixtures/programs/catalogue.js';
import { allCubins, isLibrary } from '../../reference/libraries.js';
import { compileCuda } from '../../reference/tools.js';

export interface Sample {
  readonly file: string;
  readonly kernel: Kernel;
}

/** `source` is a library's name, `programs` for our own CUDA C, or the path of a cubin. */
export function cubinsOf(source: string, arch: Arch): string[] {
  if (isLibrary(source))
    return allCubins(source, arch).filter((path) => path.endsWith(`.${arch}.cubin`));
  if (source !== 'programs') return [source];
  const files = new Set(programsFor(arch).map((program) => program.source));
  return [...files].map((file) => compileCuda(file, arch));
}

function spread<Item>(items: readonly Item[], most: number): Item[] {
  const stride = Math.max(1, Math.ceil(items.length / most));
  return items.filter((_, index) => index % stride === 0);
}

/** All the source's functions, or about `most` of them, taken evenly from as many cubins. */
export function* kernelsIn(source: string, arch: Arch, most: number = Infinity): Generator<Sample> {
  const paths = spread(cubinsOf(source, arch), most);
  for (const path of paths) {
    const cubin = readCubin(readFileSync(path), path);
    for (const each of spread(cubin.functions, Math.ceil(most / paths.length))) {
      yield { file: basename(path), kernel: decodeKernel(cubin, each) };
    }
  }
}
