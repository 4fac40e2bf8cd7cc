/** The code that each file of evidence is read from. cuRAND and nvJPEG are kept out, to test with. */
import { readFileSync } from 'node:fs';
import { archNumber, type Arch } from '../../../src/target/arch.js';
import { packageFile } from '../../../src/support/package-files.js';
import { cubinsOf } from '../../measure/check/corpus.js';
import { samplesCubin } from '../encodings/corpus.js';
import { sourceOfChains } from '../../fixtures/programs/chains.js';
import {
  sourceOfBlackwellPairs,
  sourceOfPairs,
  sourceOfUniformPairs,
} from '../../fixtures/programs/pairs.js';
import { productsFor, sourceOfProducts } from '../../fixtures/programs/products.js';
import type { Library } from '../../reference/libraries.js';
import { withTemporaryFile } from '../../reference/nvdisasm.js';
import { compileCuda, compilePtx, compileWithNvcc } from '../../reference/tools.js';

export const CHIPS_BY_FILE: Readonly<Record<string, readonly Arch[]>> = {
  kepler: ['sm_35'],
  maxwell: ['sm_50'],
  'tegra-x1': ['sm_53', 'sm_62'],
  gp100: ['sm_60'],
  pascal: ['sm_61'],
  volta: ['sm_70'],
  xavier: ['sm_72'],
  turing: ['sm_75'],
  ga100: ['sm_80'],
  ampere: ['sm_86'],
  ada: ['sm_89'],
  hopper: ['sm_90', 'sm_90a'],
  gb100: ['sm_100', 'sm_100a', 'sm_100f'],
  gb202: ['sm_120', 'sm_120a', 'sm_120f'],
};

export const MINED_LIBRARIES: readonly Library[] = [
  ...(['cublas', 'cublaslt', 'cufft', 'cusolver', 'cusparse', 'nppif', 'nppig'] as const),
  ...(['cublas13', 'cublaslt13', 'cusolver13', 'cusparse13', 'nppif13', 'nppist13'] as const),
];

const OLDEST_NVCC_TARGET = 75;
const NEWEST_OLD_PTX = 89;
const FIRST_BLACKWELL = 100;

/** With ptxas 13 where it knows the chip, and with 11.8 where that does. */
function compileWithBoth(source: string, arch: Arch): string[] {
  const number = archNumber(arch);
  const flags = ['-x', 'cu', `-DSM=${number}`];
  return withTemporaryFile(Buffer.from(source), (path) => {
    const cubin = compileCuda(path, arch, flags);
    if (number < OLDEST_NVCC_TARGET || number > NEWEST_OLD_PTX) return [cubin];
    const ptx = readFileSync(compileWithNvcc(path, arch, ['-ptx', ...flags]), 'utf8');
    return [cubin, compilePtx(ptx, arch)];
  });
}

function programText(name: string): string {
  return readFileSync(packageFile('tools', 'fixtures', 'programs', name), 'utf8');
}

/** What only Blackwell has. Most of it needs a chip's `a` variant. */
function blackwellCubins(arch: Arch): string[] {
  const sources = [sourceOfBlackwellPairs(arch), sourceOfUniformPairs(arch)];
  return [
    ...sources.flatMap((source) => compileWithBoth(source, arch)),
    samplesCubin(arch, 'blackwell-samples.cu'),
  ];
}

/** Our own programs, many of them written to show pairs that libraries lack. */
export function directedCubins(arch: Arch): string[] {
  if (arch.endsWith('f')) return [];
  const fences = programText('fences.cu');
  if (arch.endsWith('a')) {
    const newer = archNumber(arch) >= FIRST_BLACKWELL ? blackwellCubins(arch) : [];
    return [...compileWithBoth(fences, arch), ...newer];
  }
  const sources = [sourceOfChains(arch), sourceOfPairs(arch), fences];
  const cubins = sources.flatMap((source) => compileWithBoth(source, arch));
  if (archNumber(arch) >= OLDEST_NVCC_TARGET) {
    const products = Buffer.from(sourceOfProducts(productsFor(arch)));
    cubins.push(withTemporaryFile(products, (path) => compileCuda(path, arch, ['-x', 'cu'])));
  }
  return [...cubins, samplesCubin(arch), ...cubinsOf('programs', arch)];
}
