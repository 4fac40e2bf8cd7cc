/** Compiled code to start from, and to learn ptxas's habits from. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCubin } from '../../../src/object/cubin/read.js';
import { targetOf, archNumber, type Arch } from '../../../src/target/arch.js';
import { forEachWord } from '../../../src/encoding/word-layout.js';
import { bitsOf, hashOf, wordOf } from '../../../src/encoding/word.js';
import { packageFile } from '../../../src/support/package-files.js';
import { programsFor } from '../../fixtures/programs/catalogue.js';
import { libraryCubins, type Library } from '../../reference/libraries.js';
import { cachedFolder } from '../../reference/packages.js';
import { compileCuda } from '../../reference/tools.js';
import { maskOf } from './bits.js';
import { probedBits } from './oracle.js';
import { type Family } from '../../../src/target/record.js';

/** cuFFT and cuSPARSE stay out, so that they can measure the tables. */
const LIBRARIES: readonly Library[] = [
  'cublas',
  'cublaslt',
  'curand',
  'cusolver',
  'nppif',
  'nppig',
  'nvjpeg',
];

/** Bits that are mostly operands. Words that differ only there are one kind, and a few stand for all. */
const OPERAND_BITS: Record<Family, bigint> = {
  kepler: 0x00000000_fffffffcn,
  maxwell: 0x00007f83_ffffffffn,
  volta: 0xff_ffffffff_fffff000n,
};
const SAMPLES_PER_KIND = 3;
/** A library's kernels are much alike, so the first bytes of each cubin's code are enough. */
const MOST_BYTES_PER_CUBIN = 300_000;

function sampleCubins(arch: Arch, paths: readonly string[], bytesPerCubin: number): bigint[] {
  const probed = maskOf(probedBits(arch));
  const kindMask = wordOf(probed & ~OPERAND_BITS[targetOf(arch).family] & (2n ** 102n - 1n));
  const kinds = new Map<number, { seen: number; samples: bigint[] }>();
  for (const path of paths) {
    let budget = bytesPerCubin;
    for (const { code } of readCubin(readFileSync(path)).functions) {
      if (budget <= 0) break;
      budget -= code.length;
      forEachWord(arch, code, (word) => {
        const hash = hashOf(word.map((limb, place) => limb & kindMask[place]));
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

function libraryWords(arch: Arch): bigint[] {
  const folder = cachedFolder(join('corpus', arch), (partial) => {
    const paths = LIBRARIES.flatMap((library) => libraryCubins(library, arch));
    writeFileSync(
      join(partial, 'words'),
      sampleCubins(arch, paths, MOST_BYTES_PER_CUBIN).join('\n'),
    );
  });
  const lines = readFileSync(join(folder, 'words'), 'utf8').split('\n');
  return lines.filter(Boolean).map(BigInt);
}

/** `samples.cu`, with all that the chip has. */
export function samplesCubin(arch: Arch): string {
  const samples = packageFile('tools', 'derive', 'encodings', 'samples.cu');
  const richest = arch === 'sm_90' ? 'sm_90a' : arch;
  return compileCuda(samples, richest, [`-DSM=${archNumber(arch)}`]);
}

/** Our own CUDA C, compiled for this chip. */
export function ownCubins(arch: Arch): string[] {
  const programs = new Set(programsFor(arch).map(({ source }) => source));
  return [...[...programs].map((source) => compileCuda(source, arch)), samplesCubin(arch)];
}

export function corpusWords(arch: Arch): bigint[] {
  return [...new Set([...libraryWords(arch), ...sampleCubins(arch, ownCubins(arch), Infinity)])];
}
