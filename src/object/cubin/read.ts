/** Finds the functions of a cubin, and what each declares about itself. */
import { parseArch, variantOf, type Arch } from '../../target/arch.js';
import { latin1Text } from '../../support/bytes.js';
import { InputError } from '../../support/errors.js';
import { groupBy } from '../../support/group.js';
import { damaged } from '../byte-source.js';
import {
  isRelocationTable,
  readElfFile,
  readRelocations,
  type ElfFile,
  type ElfRelocation,
  type ElfSection,
  type ElfSymbol,
} from '../elf/file.js';
import { FILE_TYPES, IDENTITY_BYTES, SECTION_FLAGS, SYMBOL_TYPES } from '../elf/format.js';
import { isElf } from '../elf/read.js';
import type { KernelInfo } from '../kernel-info.js';
import { readAttributes, type StoredAttribute } from './attributes.js';
import { chipOf, CUDA_MACHINE } from './chip.js';
import {
  CODE_HEADER,
  COMPATIBILITY,
  constantBankOf,
  CUDA_SECTION_TYPES,
  ENTRY_FLAG,
  isGlobalMemory,
  isSecondCopy,
  MODULE_ATTRIBUTES,
  SECTION_PREFIXES,
  TOOL_NOTE,
} from './constants.js';
import { type CubinModule, absurdityIn, readKernelInfo } from './read-info.js';

/** One code section: a kernel with its private subroutines, or a function that kernels call. */
export interface CubinKernel {
  readonly name: string;
  /** The host can launch it. */
  readonly isEntry: boolean;
  readonly info: KernelInfo;
  readonly code: Uint8Array;
  /** The index of its code section. */
  readonly section: number;
  readonly symbol?: ElfSymbol;
  /** The sections that name its code as their owner: attributes, constants, shared memory. */
  readonly ownSections: readonly ElfSection[];
  /** From its own `.nv.info` section. */
  readonly attributes: readonly StoredAttribute[];
}

export interface Cubin extends CubinModule {
  /** The functions that the host can launch. */
  readonly kernels: readonly CubinKernel[];
  readonly functions: readonly CubinKernel[];
  /** The constant banks that belong to no one function. */
  readonly moduleBanks: readonly ElfSection[];
  readonly globalMemory: readonly ElfSection[];
  /** By the index of the section that defines them. */
  readonly symbolsIn: ReadonlyMap<number, readonly ElfSymbol[]>;
  /** By the index of the section that defines their symbol. */
  readonly relocationsTo: ReadonlyMap<number, readonly ElfRelocation[]>;
}

const MACHINE_OFFSET = IDENTITY_BYTES + 2;

export function isCubin(bytes: Uint8Array): boolean {
  return isElf(bytes) && bytes[MACHINE_OFFSET] === CUDA_MACHINE && bytes[MACHINE_OFFSET + 1] === 0;
}

/** The cubin's chip, which must be one that we can decode. */
export function cubinArch({ chip }: Pick<Cubin, 'chip'>): Arch {
  if (!/^sm_\d{2,3}[af]?$/.test(chip))
    throw new InputError(`the cubin names no real chip: ${chip}`);
  return parseArch(chip);
}

export function isCodeSection({ type, flags }: ElfSection): boolean {
  return type === CUDA_SECTION_TYPES.PROGBITS && (flags & SECTION_FLAGS.execute) !== 0;
}

function attributesIn(elf: ElfFile, section: ElfSection | undefined): StoredAttribute[] {
  if (!section) return [];
  const attributes = readAttributes(section.bytes);
  if (!attributes) throw damaged(elf.name, `the attributes in section ${section.index} are broken`);
  return attributes;
}

/** Only the options of the tool that wrote it tell that a cubin is for a family. */
function readChip(elf: ElfFile): string {
  const chip = chipOf(elf.header);
  if (variantOf(chip) !== '') return chip;
  const compatibility = elf.sections.find(({ type }) => type === CUDA_SECTION_TYPES.CUDA_COMPAT);
  const attributes = (compatibility && readAttributes(compatibility.bytes)) ?? [];
  const accelerated = attributes.find(({ code }) => code === COMPATIBILITY.CUDA_ACCELERATOR_TARGET);
  if (accelerated?.value) return `${chip}a`;
  const note = elf.sections.find(({ name }) => name === TOOL_NOTE);
  return note && latin1Text(note.bytes).includes(`-arch ${chip}f`) ? `${chip}f` : chip;
}

function functionSymbol(code: ElfSection, symbols: readonly ElfSymbol[]): ElfSymbol | undefined {
  const functions = symbols.filter(({ type }) => type === SYMBOL_TYPES.FUNC);
  const named = functions.find(({ index }) => index === (code.info & CODE_HEADER.symbolMask));
  return named ?? functions.find(({ value }) => value === 0);
}

/** Whether a section's `info` field is the index of the section that it belongs to. */
function hasOwner(section: ElfSection): boolean {
  const { type, flags } = section;
  if (isSecondCopy(section)) return false;
  return type !== CUDA_SECTION_TYPES.SYMTAB && (flags & SECTION_FLAGS.execute) === 0;
}

function readFunctions(cubin: Omit<Cubin, 'kernels' | 'functions'>): CubinKernel[] {
  const { elf } = cubin;
  const owned = groupBy(elf.sections.filter(hasOwner), ({ info }) => info);
  const shared = elf.sections.find(({ name }) => name === MODULE_ATTRIBUTES);
  const sharedAttributes = groupBy(attributesIn(elf, shared), ({ words }) => words[0]);
  return elf.sections.filter(isCodeSection).map((code) => {
    const symbol = functionSymbol(code, cubin.symbolsIn.get(code.index) ?? []);
    const ownSections = owned.get(code.index) ?? [];
    const own = ownSections.find(({ type }) => type === CUDA_SECTION_TYPES.CUDA_INFO);
    const attributes = attributesIn(elf, own);
    const aboutSymbol = (symbol && sharedAttributes.get(symbol.index)) ?? [];
    const info = readKernelInfo(cubin, code, ownSections, [...attributes, ...aboutSymbol]);
    const absurdity = absurdityIn(info);
    if (absurdity)
      throw damaged(elf.name, `the function in section ${code.index} claims ${absurdity}`);
    const isEntry = ((symbol?.other ?? 0) & ENTRY_FLAG) !== 0;
    return {
      name: symbol?.name || code.name.replace(SECTION_PREFIXES.code, ''),
      isEntry,
      info: isEntry ? info : { ...info, called: true },
      code: code.bytes,
      section: code.index,
      symbol,
      ownSections,
      attributes,
    };
  });
}

export function readCubin(bytes: Uint8Array, name: string = 'the cubin'): Cubin {
  const elf = readElfFile(bytes, name);
  if (elf.header.machine !== CUDA_MACHINE) {
    throw new InputError(`${name} is an ELF file for another processor, not a cubin`);
  }
  if (elf.sections.length === 0) throw damaged(name, 'it has no sections');
  const relocations = elf.sections
    .filter(isRelocationTable)
    .flatMap((table) => readRelocations(elf, table));
  const module = {
    chip: readChip(elf),
    elf,
    relocatable: elf.header.type === FILE_TYPES.REL,
    moduleBanks: elf.sections.filter(
      (each) => each.info === 0 && constantBankOf(each) !== undefined,
    ),
    globalMemory: elf.sections.filter(isGlobalMemory),
    symbolsIn: groupBy(elf.symbols, ({ section }) => section),
    relocationsIn: groupBy(relocations, ({ table }) => table.info),
    relocationsTo: groupBy(relocations, ({ symbol }) => symbol.section),
  };
  const functions = readFunctions(module);
  return { ...module, functions, kernels: functions.filter(({ isEntry }) => isEntry) };
}
