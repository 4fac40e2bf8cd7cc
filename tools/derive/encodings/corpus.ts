/** Compiled code to start from, and to learn ptxas's habits from. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCubin } from '../../../src/object/cubin/read.js';
import { archNumber, targetOf, type Arch } from '../../../src/target/arch.js';
import type { Family } from '../../../src/target/record.js';
import { forEachWord } from '../../../src/encoding/word-layout.js';
import { bitsOf, hashOf, LIMBS, wordOf } from '../../../src/encoding/word.js';
import { packageFile } from '../../../src/support/package-files.js';
import { programsFor } from '../../fixtures/programs/catalogue.js';
import { allCubins, type Library } from '../../reference/libraries.js';
import { needsCuda13 } from '../../reference/nvdisasm.js';
import { cachedFolder } from '../../reference/packages.js';
import { compileCuda } from '../../reference/tools.js';
import { maskOf } from './bits.js';
import { probedBits } from './oracle.js';
import { distinctWords } from './word-map.js';

/** The release of CUDA whose libraries are sampled. */
export type Release = 11 | 13;

/** cuFFT, cuSPARSE and cuRAND 13 stay out, so that they can measure the tables. */
const LIBRARIES: Record<Release, readonly Library[]> = {
  11: ['cublas', 'cublaslt', 'curand', 'cusolver', 'nppif', 'nppig', 'nvjpeg'],
  13: ['cublas13', 'cublaslt13', 'cusolver13', 'nppif13', 'nppig13', 'nppist13', 'nvjpeg13'],
};

/** Bits that are mostly operands. Words that differ only there are one kind, and a few stand for all. */
const OPERAND_BITS: Record<Family, bigint> = {
  kepler: 0x00000000_fffffffcn,
  maxwell: 0x00007f83_ffffffffn,
  volta: 0xff_ffffffff_fffff000n,
};
const SAMPLES_PER_KIND = 3;
const FIRST_CHIP_WITH_VARIANTS = 90;
/** The kernels of a cubin are much alike, so its first bytes are enough. CUDA 13 packs many kinds in one. */
const MOST_BYTES_PER_CUBIN: Record<Release, number> = { 11: 300_000, 13: Infinity };

function sampleCubins(arch: Arch, paths: readonly string[], bytesPerCubin: number): bigint[] {
  const probed = maskOf(probedBits(arch));
  const kindMask = wordOf(probed & ~OPERAND_BITS[targetOf(arch).family] & (2n ** 102n - 1n));
  const kinds = new Map<number, { seen: number; samples: bigint[] }>();
  const key = wordOf(0n);
  for (const path of paths) {
    let budget = bytesPerCubin;
    for (const { code } of readCubin(readFileSync(path)).functions) {
      if (budget <= 0) break;
      budget -= code.length;
      forEachWord(arch, code, (word) => {
        for (let limb = 0; limb < LIMBS; limb++) key[limb] = word[limb] & kindMask[limb];
        const hash = hashOf(key);
        let kind = kinds.get(hash);
        if (!kind) kinds.set(hash, (kind = { seen: 0, samples: [] }));
        if (++kind.seen === 8 ** kind.samples.length && kind.samples.length < SAMPLES_PER_KIND) {
          kind.samples.push(bitsOf(word) & probed);
        }
      });
    }
  }
  return [...kinds.values()].flatMap(({ samples }) => samples);
}

function libraryWords(arch: Arch, release: Release): bigint[] {
  const folder = cachedFolder(join(`corpus${release}`, arch), (partial) => {
    const paths = LIBRARIES[release].flatMap((library) => allCubins(library, arch));
    writeFileSync(
      join(partial, 'words'),
      sampleCubins(arch, paths, MOST_BYTES_PER_CUBIN[release]).join('\n'),
    );
  });
  const lines = readFileSync(join(folder, 'words'), 'utf8').split('\n');
  return lines.filter(Boolean).map(BigInt);
}

/** A file of directed samples, with all that the chip has. */
export function samplesCubin(arch: Arch, file: string = 'samples.cu'): string {
  const number = archNumber(arch);
  const richest = number >= FIRST_CHIP_WITH_VARIANTS ? `sm_${number}a` : arch;
  return compileCuda(packageFile('tools', 'derive', 'encodings', file), richest, [
    `-DSM=${number}`,
  ]);
}

/** Our own CUDA C, compiled for this chip. */
export function ownCubins(arch: Arch): string[] {
  const programs = new Set(programsFor(arch).map(({ source }) => source));
  const cubins = [...[...programs].map((source) => compileCuda(source, arch)), samplesCubin(arch)];
  if (targetOf(arch).encodings === 'blackwell')
    cubins.push(samplesCubin(arch, 'blackwell-samples.cu'));
  return cubins;
}

export function corpusWords(arch: Arch, release: Release = needsCuda13(arch) ? 13 : 11): bigint[] {
  const own = sampleCubins(arch, ownCubins(arch), Infinity);
  return distinctWords([...libraryWords(arch, release), ...own]);
}
