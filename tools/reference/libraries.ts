/** NVIDIA's libraries, as bodies of real code. A name that ends in 13 is from CUDA 13, the others from 11.8. */
import { spawnSync } from 'node:child_process';
import { readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSource } from '../../src/object/byte-source.js';
import { readContainer } from '../../src/object/container.js';
import { unpackEntry } from '../../src/object/fatbin/unpack.js';
import { prepareZstd } from '../../src/object/fatbin/zstd.js';
import { archNumber } from '../../src/target/arch.js';
import { condaPrefix, cuda13Tool } from './conda.js';
import { cachedFolder, nonFreePackage } from './packages.js';
import { cuda11Tool } from './tools.js';

const DEBIAN_PACKAGES = {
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

const CONDA_PACKAGES = {
  cublas13: { name: 'libcublas', version: '13.3', file: 'libcublas.so.13' },
  cublaslt13: { name: 'libcublas', version: '13.3', file: 'libcublasLt.so.13' },
  cufft13: { name: 'libcufft', version: '12.2', file: 'libcufft.so.12' },
  curand13: { name: 'libcurand', version: '10.4', file: 'libcurand.so.10' },
  cusolver13: { name: 'libcusolver', version: '12.1', file: 'libcusolver.so.12' },
  cusparse13: { name: 'libcusparse', version: '12.7', file: 'libcusparse.so.12' },
  nppif13: { name: 'libnpp', version: '13.1', file: 'libnppif.so.13' },
  nppig13: { name: 'libnpp', version: '13.1', file: 'libnppig.so.13' },
  nppist13: { name: 'libnpp', version: '13.1', file: 'libnppist.so.13' },
  nvjpeg13: { name: 'libnvjpeg', version: '13.0', file: 'libnvjpeg.so.13' },
} as const;

export type Library = keyof typeof DEBIAN_PACKAGES | keyof typeof CONDA_PACKAGES;

export function isFromCuda13(name: string): name is keyof typeof CONDA_PACKAGES {
  return Object.hasOwn(CONDA_PACKAGES, name);
}

export function isLibrary(name: string): name is Library {
  return Object.hasOwn(DEBIAN_PACKAGES, name) || isFromCuda13(name);
}

/** The path of the shared library itself. */
export function libraryPath(library: Library): string {
  if (isFromCuda13(library)) {
    const { name, version, file } = CONDA_PACKAGES[library];
    const prefix = condaPrefix(name, [`${name}=${version}`, 'cuda-version=13.2']);
    return realpathSync(join(prefix, 'lib', file));
  }
  const entries = readdirSync(nonFreePackage(DEBIAN_PACKAGES[library]), {
    recursive: true,
    withFileTypes: true,
  });
  const entry = entries.find((each) => each.isFile() && /\.so\.[\d.]+$/.test(each.name));
  if (entry === undefined) throw new Error(`${DEBIAN_PACKAGES[library]} holds no shared library`);
  return join(entry.parentPath, entry.name);
}

/** The paths of the library's cubins as cuobjdump extracts them, for one chip or for all. */
export function libraryCubins(library: Library, arch?: string): string[] {
  const folder = cachedFolder(join('cubins', library), (cwd) => {
    const cuobjdump = isFromCuda13(library) ? cuda13Tool('cuobjdump') : cuda11Tool('cuobjdump');
    const args = ['-xelf', 'all', libraryPath(library)];
    const { status, stderr } = spawnSync(cuobjdump, args, { cwd, encoding: 'utf8' });
    if (status !== 0) throw new Error(`cuobjdump failed on ${library}: ${stderr}`);
  });
  const ending = arch === undefined ? '.cubin' : `.${arch}.cubin`;
  const names = readdirSync(folder).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => join(folder, name));
}

await prepareZstd();

/** cuBLASLt 13 keeps its tensor-memory kernels in `.cask_resource`, which cuobjdump skips. */
function caskCubins(): string[] {
  const folder = cachedFolder(join('cubins', 'cublaslt13-cask'), (partial) => {
    const entries = readContainer(fileSource(libraryPath('cublaslt13')))?.entries ?? [];
    const cubins = entries.filter(({ format }) => format === 'cubin');
    cubins.slice(libraryCubins('cublaslt13').length).forEach((entry, index) => {
      writeFileSync(join(partial, `cask.${index}.${entry.chip}.cubin`), unpackEntry(entry));
    });
  });
  const names = readdirSync(folder).sort();
  return names.map((name) => join(folder, name));
}

/** Those of `libraryCubins` and of `.cask_resource`: all, or for a chip and its variants. */
export function allCubins(library: Library, arch?: string): string[] {
  const paths = [...libraryCubins(library), ...(library === 'cublaslt13' ? caskCubins() : [])];
  if (arch === undefined) return paths;
  const ending = new RegExp(`\\.sm_${archNumber(arch)}[af]?\\.cubin$`);
  return paths.filter((path) => ending.test(path));
}
