/** cuBLASLt 13 keeps its tensor-memory kernels in fatbins outside `.nv_fatbin`, which cuobjdump skips. */
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileSource, sliceSource } from '../../src/object/byte-source.js';
import { readElfOutline } from '../../src/object/elf/read.js';
import { unpackEntry } from '../../src/object/fatbin/unpack.js';
import { prepareZstd } from '../../src/object/fatbin/zstd.js';
import { searchForFatbins } from '../../src/object/host/search.js';
import { archNumber } from '../../src/target/arch.js';
import { libraryCubins, libraryPath, type Library } from './libraries.js';
import { cachedFolder } from './packages.js';

const SECTION = '.cask_resource';

function extractInto(folder: string): void {
  const library = fileSource(libraryPath('cublaslt13'));
  const section = readElfOutline(library).sections.find(({ name }) => name === SECTION);
  if (!section) throw new Error(`${library.name} has no ${SECTION} section`);
  const entries = searchForFatbins(sliceSource(library, section.offset, section.size));
  entries.forEach((entry, index) => {
    if (entry.format !== 'cubin') return;
    writeFileSync(join(folder, `cask.${index}.${entry.chip}.cubin`), unpackEntry(entry));
  });
}

await prepareZstd();

/** All the library's cubins for a chip and its `a` and `f` variants, wherever they are kept. */
export function allCubins(library: Library, arch: string): string[] {
  const paths = libraryCubins(library);
  if (library === 'cublaslt13') {
    const folder = cachedFolder(join('cubins', 'cublaslt13-cask'), extractInto);
    const names = readdirSync(folder).sort();
    paths.push(...names.map((name) => join(folder, name)));
  }
  const ending = new RegExp(`\\.sm_${archNumber(arch)}[af]?\\.cubin$`);
  return paths.filter((path) => ending.test(path));
}
