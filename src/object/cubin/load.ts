/** Does for the simulator what the driver does as it loads a module: places data, and relocates. */
import { alignUp } from '../../support/align.js';
import { InputError } from '../../support/errors.js';
import type { ElfRelocation, ElfSection, ElfSymbol } from '../elf/file.js';
import { readBigInteger, writeBigInteger } from '../elf/format.js';
import { MOST_FILE_BYTES } from '../elf/write.js';
import { constantBankOf, CUDA_SYMBOL_TYPES } from './constants.js';
import { banksOf } from './data-sections.js';
import { isCodeSection, type Cubin, type CubinKernel } from './read.js';
import { patchedFields, type PatchedField } from './relocations.js';

/** Finds room in global memory for a section, and gives its address. It must not copy the bytes. */
export type Allocate = (name: string, contents: Uint8Array) => number | bigint;

export interface RelocatedKernel {
  /** From address 0: the kernel, then the functions of other sections that it can reach. */
  readonly code: Uint8Array;
  readonly constantBanks: ReadonlyMap<number, Uint8Array>;
  /** Each texture reference's handle is its slot: its place among the module's references. */
  readonly textures: readonly { readonly name: string; readonly slot: number }[];
  /** The address of each `__device__` variable. */
  readonly globals: ReadonlyMap<string, number | bigint>;
  /** Made-up addresses for the functions that the driver supplies, such as `vprintf`. */
  readonly externals: ReadonlyMap<number, string>;
}

/** A multiple of every chip's bundle. */
const FUNCTION_ALIGNMENT = 128;
const FIRST_EXTERNAL_ADDRESS = 0xff0000;
const HANDLE_TYPES: readonly number[] = [CUDA_SYMBOL_TYPES.TEXTURE, CUDA_SYMBOL_TYPES.SURFACE];

function contentsOf(section: ElfSection): Uint8Array {
  if (section.size > MOST_FILE_BYTES) {
    throw new InputError(`${section.name} is larger than 1 GiB, the most that warpas loads`);
  }
  const contents = new Uint8Array(section.size);
  contents.set(section.bytes);
  return contents;
}

/** The kernels' code sections, then every other that a relocation in their code or data leads to. */
export function reachableCode(cubin: Cubin, kernels: readonly CubinKernel[]): ElfSection[] {
  const own = kernels.flatMap((each) => [
    cubin.elf.sections[each.section],
    ...banksOf(cubin, each),
  ]);
  const reached = new Set([...own, ...cubin.globalMemory]);
  for (const { index } of reached) {
    for (const { symbol } of cubin.relocationsIn.get(index) ?? []) {
      const section = cubin.elf.sections[symbol.section];
      if (section && isCodeSection(section)) reached.add(section);
    }
  }
  return [...reached].filter(isCodeSection);
}

function patch(
  bytes: Uint8Array,
  relocation: ElfRelocation,
  base: bigint,
  fields: readonly PatchedField[],
): void {
  const size = Math.ceil(Math.max(0, ...fields.map(({ to, width }) => to + width)) / 8);
  const target = bytes.subarray(relocation.offset, relocation.offset + size);
  if (target.length < size) throw new InputError('a relocation lies outside its section');
  let word = readBigInteger(target);
  let held = 0n;
  for (const { from, width, to } of fields) {
    held |= BigInt.asUintN(width, word >> BigInt(to)) << BigInt(from);
  }
  const value = base + (relocation.addend === undefined ? held : BigInt(relocation.addend));
  for (const { from, width, to } of fields) {
    word &= ~(BigInt.asUintN(width, -1n) << BigInt(to));
    word |= BigInt.asUintN(width, value >> BigInt(from)) << BigInt(to);
  }
  writeBigInteger(target, word);
}

interface LoadedSection {
  readonly bytes: Uint8Array;
  readonly address: number | bigint;
}

function placeCode(
  sections: readonly ElfSection[],
  placed: Map<number, LoadedSection>,
): Uint8Array {
  let end = 0;
  const addresses = sections.map(({ bytes }) => {
    const address = alignUp(end, FUNCTION_ALIGNMENT);
    end = address + bytes.length;
    return address;
  });
  const code = new Uint8Array(end);
  sections.forEach(({ index, bytes }, position) => {
    const address = addresses[position];
    code.set(bytes, address);
    placed.set(index, { bytes: code.subarray(address, address + bytes.length), address });
  });
  return code;
}

function relocate(
  cubin: Cubin,
  placed: ReadonlyMap<number, LoadedSection>,
  valueOf: (symbol: ElfSymbol) => bigint,
): void {
  for (const [index, { bytes }] of placed) {
    for (const relocation of cubin.relocationsIn.get(index) ?? []) {
      const fields = patchedFields(relocation.type);
      if (fields) {
        patch(bytes, relocation, valueOf(relocation.symbol), fields);
        continue;
      }
      throw new InputError({
        message: `${cubin.elf.name} refers to \`${relocation.symbol.name}\` by a relocation (type ${relocation.type}) that only a linker resolves`,
        notes: ['link it with nvlink, or compile it without -rdc'],
      });
    }
  }
}

export function loadKernel(cubin: Cubin, kernel: CubinKernel, allocate: Allocate): RelocatedKernel {
  const placed = new Map<number, LoadedSection>();
  const code = placeCode(reachableCode(cubin, [kernel]), placed);
  const constantBanks = new Map<number, Uint8Array>();
  for (const section of banksOf(cubin, kernel)) {
    const bytes = contentsOf(section);
    constantBanks.set(constantBankOf(section) ?? 0, bytes);
    placed.set(section.index, { bytes, address: 0 });
  }
  const globals = new Map<string, number | bigint>();
  for (const section of cubin.globalMemory) {
    const bytes = contentsOf(section);
    const address = allocate(section.name, bytes);
    placed.set(section.index, { bytes, address });
    for (const { name, type, value } of cubin.symbolsIn.get(section.index) ?? []) {
      if (type === CUDA_SYMBOL_TYPES.SECTION) continue;
      globals.set(name, typeof address === 'number' ? address + value : address + BigInt(value));
    }
  }

  const handles = cubin.elf.symbols.filter(({ type }) => HANDLE_TYPES.includes(type));
  const externals = new Map<number, string>();
  relocate(cubin, placed, (symbol) => {
    if (HANDLE_TYPES.includes(symbol.type)) return BigInt(handles.indexOf(symbol));
    if (symbol.section === 0 && symbol.type === CUDA_SYMBOL_TYPES.FUNC) {
      const address = FIRST_EXTERNAL_ADDRESS + symbol.index * FUNCTION_ALIGNMENT;
      externals.set(address, symbol.name);
      return BigInt(address);
    }
    return BigInt(placed.get(symbol.section)?.address ?? 0) + BigInt(symbol.value);
  });
  const textures = handles
    .map(({ name }, slot) => ({ name, slot }))
    .filter(({ name }) => kernel.info.textures?.includes(name));
  return { code, constantBanks, textures, globals, externals };
}
