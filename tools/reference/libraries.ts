/** NVIDIA's libraries, as bodies of real code. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, nonFreePackage } from './packages.js';
import { runCuda11 } from './tools.js';

const PACKAGES = {
  cublas: 'libcublas11',
  cublaslt: 'libcublaslt11',
  cufft: 'libcufft10',
  curand: 'libcurand10',
  cusolver: 'libcusolver11',
  cusparse: 'libcusparse11',
  nppif: 'libnppif11',
  nppig: 'libnppig11',
  nvjpeg: 'libnvjpeg11',
  driver: 'libcuda1',
} as const;

export type Library = keyof typeof PACKAGES;

export function isLibrary(name: string): name is Library {
  return Object.hasOwn(PACKAGES, name);
}

/** The path of the shared library itself. */
export function libraryPath(library: Library): string {
  const entries = readdirSync(nonFreePackage(PACKAGES[library]), {
    recursive: true,
    withFileTypes: true,
  });
  const entry = entries.find((each) => each.isFile() && /\.so\.[\d.]+$/.test(each.name));
  if (entry === undefined) throw new Error(`${PACKAGES[library]} holds no shared library`);
  return join(entry.parentPath, entry.name);
}

/** The paths of the library's cubins as cuobjdump extracts them, for one chip or for all. */
export function libraryCubins(library: Library, arch?: string): string[] {
  const folder = cachedFolder(join('cubins', library), (partial) => {
    const { status, stderr } = runCuda11(
      'cuobjdump',
      ['-xelf', 'all', libraryPath(library)],
      partial,
    );
    if (status !== 0) throw new Error(`cuobjdump failed on ${library}: ${stderr}`);
  });
  const ending = arch === undefined ? '.cubin' : `.${arch}.cubin`;
  const names = readdirSync(folder).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => join(folder, name));
}
