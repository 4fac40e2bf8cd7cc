/** The plan of a cubin for hand-written kernels: what ptxas writes, as the chip's record says. */
import { targetOf, type Arch } from '../../target/arch.js';
import {
  FILE_TYPES,
  formatsOf,
  SECTION_FLAGS,
  SEGMENT_FLAGS,
  SEGMENT_TYPES,
  SYMBOL_BINDINGS,
} from '../elf/format.js';
import type { DraftHeader, DraftSegment } from '../elf/write.js';
import { textureHandleOffset, type KernelInfo } from '../kernel-info.js';
import {
  attributeCodes,
  ATTRIBUTES,
  smallAttribute,
  wordsAttribute,
  type Attribute,
} from './attributes.js';
import { CUDA_MACHINE, standardFlags } from './chip.js';
import {
  CUDA_SECTION_TYPES,
  CUDA_SYMBOL_TYPES,
  ENTRY_FLAG,
  MODULE_ATTRIBUTES,
  SECTION_PREFIXES,
} from './constants.js';
import {
  SECTION_NAMES,
  type SectionContent,
  type CubinPlan,
  type Id,
  type PlannedAttribute,
  type PlannedSection,
  type PlannedSymbol,
  type PlannedWord,
} from './plan.js';
import { RELOCATION_TYPES } from './relocations.js';
import { sharedSection } from './shared-sections.js';
import { declaredBytes } from './write.js';

export interface PlannedKernel {
  readonly name: Id;
  readonly info: KernelInfo;
}

const SYMBOL_TABLE = '.symtab';
const SYMBOL_NAMES = '.strtab';

export function standardHeader(arch: Arch, wide: boolean): DraftHeader {
  const { osAbi, abiVersion, version } = targetOf(arch).elf;
  return {
    wide,
    osAbi,
    abiVersion,
    type: FILE_TYPES.EXEC,
    machine: CUDA_MACHINE,
    version,
    entry: 0,
    flags: standardFlags(targetOf(arch), wide),
  };
}

function written(attribute: Attribute<PlannedWord>): PlannedAttribute {
  return { kind: 'written', ...attribute };
}

function derived(code: number, symbol?: Id): PlannedAttribute {
  return { kind: 'derived', code, symbol };
}

/**
 * ptxas also writes marks that tell the driver which faults of a chip its code works around. Nothing
 * says what each asks of the code, so a new cubin claims none.
 */
function kernelAttributes(arch: Arch, { name, info }: PlannedKernel): PlannedAttribute[] {
  const { elf } = targetOf(arch);
  const bank = SECTION_PREFIXES.parameters + name;
  const handles = info.textures?.length ? attributeCodes(elf.textureAttributes) : [];
  return [
    written(wordsAttribute(ATTRIBUTES.CUDA_API_VERSION, [elf.toolkit])),
    ...attributeCodes(elf.kernelAttributes).map((code) =>
      derived(code, code === ATTRIBUTES.PARAM_CBANK ? bank : undefined),
    ),
    ...handles.map((code) => written(smallAttribute(code, 'byte', 0))),
  ];
}

function moduleAttributes({ name }: PlannedKernel): PlannedAttribute[] {
  return [
    derived(ATTRIBUTES.REGCOUNT, name),
    written(
      wordsAttribute<PlannedWord>(ATTRIBUTES.MAX_STACK_SIZE, [{ kind: 'symbol', id: name }, 0]),
    ),
    derived(ATTRIBUTES.MIN_STACK_SIZE, name),
    derived(ATTRIBUTES.FRAME_SIZE, name),
  ];
}

function attributeSection(id: Id, attributes: PlannedAttribute[], info?: Id): PlannedSection {
  const content: SectionContent = { kind: 'attributes', attributes };
  const type = CUDA_SECTION_TYPES.CUDA_INFO;
  return { id, type, flags: 0, alignment: 4, link: SYMBOL_TABLE, info, content };
}

function parameterSection({ name, info }: PlannedKernel): PlannedSection {
  const textures = info.textures?.length ?? 0;
  const end = textureHandleOffset(info, textures);
  return {
    id: SECTION_PREFIXES.parameters + name,
    type: CUDA_SECTION_TYPES.PROGBITS,
    flags: SECTION_FLAGS.allocate,
    alignment: 4,
    info: SECTION_PREFIXES.code + name,
    content: { kind: 'parameters', extra: textures && end - declaredBytes('parameters', info) },
  };
}

function constantSections(kernel: PlannedKernel): PlannedSection[] {
  const words = (kernel.info.constants ?? []).map((word): PlannedWord => {
    return typeof word === 'number' ? word : { kind: 'place', name: word };
  });
  if (words.length === 0) return [];
  const id = SECTION_PREFIXES.constants + kernel.name;
  return [{ ...parameterSection(kernel), id, content: { kind: 'data', items: [words] } }];
}

function codeSection(arch: Arch, { name }: PlannedKernel): PlannedSection {
  const registers = targetOf(arch).elf.registersInHeader ? 'counted' : 0;
  return {
    id: SECTION_PREFIXES.code + name,
    type: CUDA_SECTION_TYPES.PROGBITS,
    flags: SECTION_FLAGS.allocate | SECTION_FLAGS.execute,
    alignment: targetOf(arch).code.alignment,
    link: SYMBOL_TABLE,
    content: { kind: 'code', function: name, symbol: name, registers, barriers: 'counted' },
  };
}

/** The driver writes each texture's handle into the parameter bank as it loads the module. */
function textureSections(
  arch: Arch,
  wide: boolean,
  { name, info }: PlannedKernel,
): PlannedSection[] {
  const relocations = (info.textures ?? []).map((symbol, index) => {
    const offset = textureHandleOffset(info, index);
    return { offset, type: RELOCATION_TYPES.TEX_HEADER_INDEX, symbol, addend: 0 };
  });
  if (relocations.length === 0) return [];
  const formats = formatsOf(wide);
  const hasAddends = targetOf(arch).elf.relocationAddends;
  const patched = SECTION_PREFIXES.parameters + name;
  const section: PlannedSection = {
    id: (hasAddends ? '.rela' : '.rel') + patched,
    type: hasAddends ? CUDA_SECTION_TYPES.RELA : CUDA_SECTION_TYPES.REL,
    flags: 0,
    alignment: formats.addressBytes,
    entrySize: (hasAddends ? formats.relocationWithAddend : formats.relocation).bytes,
    link: SYMBOL_TABLE,
    info: patched,
    content: { kind: 'relocations', relocations: relocations.reverse() },
  };
  return [section];
}

function standardSymbols(kernels: readonly PlannedKernel[]): PlannedSymbol[] {
  const symbol = (id: Id, type: number, binding: number, section: Id | 0): PlannedSymbol => {
    return { id, type, binding, other: 0, section, value: 0, size: 0 };
  };
  const { code, shared, constants, parameters } = SECTION_PREFIXES;
  const sections = kernels.flatMap(({ name, info }) => {
    const optional = [
      ...(info.sharedBytes > 0 ? [shared] : []),
      ...(info.constants?.length ? [constants] : []),
    ];
    return [code, ...optional, parameters].map((prefix) => prefix + name);
  });
  const textures = new Set(kernels.flatMap(({ info }) => info.textures ?? []));
  const { LOCAL, GLOBAL } = SYMBOL_BINDINGS;
  return [
    ...sections.map((id) => symbol(id, CUDA_SYMBOL_TYPES.SECTION, LOCAL, id)),
    ...kernels.map(({ name }) => {
      const entry = symbol(name, CUDA_SYMBOL_TYPES.FUNC, GLOBAL, code + name);
      return { ...entry, other: ENTRY_FLAG, size: undefined };
    }),
    ...[...textures].map((id) => symbol(id, CUDA_SYMBOL_TYPES.TEXTURE, GLOBAL, 0)),
  ];
}

function tableSections(wide: boolean, symbols: PlannedSymbol[]): PlannedSection[] {
  const formats = formatsOf(wide);
  const strings = [SECTION_NAMES, SYMBOL_NAMES].map((id): PlannedSection => {
    const content: SectionContent = { kind: 'strings', strings: [''] };
    return { id, type: CUDA_SECTION_TYPES.STRTAB, flags: 0, alignment: 1, content };
  });
  const symbolTable: PlannedSection = {
    id: SYMBOL_TABLE,
    type: CUDA_SECTION_TYPES.SYMTAB,
    flags: 0,
    alignment: formats.addressBytes,
    entrySize: formats.symbol.bytes,
    link: SYMBOL_NAMES,
    content: { kind: 'symbols', symbols },
  };
  return [...strings, symbolTable];
}

type Run = readonly PlannedSection[];

function standardSegments(
  arch: Arch,
  wide: boolean,
  [constants, code, shared]: Run[],
): DraftSegment<Id>[] {
  const { separateSegments } = targetOf(arch).elf;
  const { read, write, execute } = SEGMENT_FLAGS;
  const alignment = formatsOf(wide).addressBytes;
  const load = (flags: number, run: Run): DraftSegment<Id>[] => {
    if (run.length === 0) return [];
    const covers = [run[0].id, run[run.length - 1].id] as const;
    return [{ type: SEGMENT_TYPES.LOAD, flags, alignment, covers }];
  };
  const [headers, loadedHeaders] = [SEGMENT_TYPES.PHDR, SEGMENT_TYPES.LOAD].map((type) => {
    return {
      type,
      flags: separateSegments ? read : read | execute,
      alignment,
      covers: 'headers' as const,
    };
  });
  const data = load(read | write, shared);
  return separateSegments
    ? [headers, loadedHeaders, ...load(read, constants), ...load(read | execute, code), ...data]
    : [headers, ...load(read | execute, [...constants, ...code]), ...data, loadedHeaders];
}

export function standardPlan(arch: Arch, kernels: readonly PlannedKernel[]): CubinPlan {
  const wide = kernels.every(({ info }) => info.pointerBytes === 8);
  const loaded = [
    kernels.flatMap((kernel) => [...constantSections(kernel), parameterSection(kernel)]),
    kernels.map((kernel) => codeSection(arch, kernel)),
    kernels
      .filter(({ info }) => info.sharedBytes > 0)
      .map(({ name }) => sharedSection(name, SECTION_PREFIXES.code + name, false)),
  ];
  const attributes = kernels.map((kernel) => {
    const [id, code] = [SECTION_PREFIXES.attributes, SECTION_PREFIXES.code].map(
      (each) => each + kernel.name,
    );
    return attributeSection(id, kernelAttributes(arch, kernel), code);
  });
  return {
    arch,
    header: standardHeader(arch, wide),
    names: SECTION_NAMES,
    sections: [
      ...tableSections(wide, standardSymbols(kernels)),
      attributeSection(MODULE_ATTRIBUTES, kernels.flatMap(moduleAttributes)),
      ...attributes,
      ...kernels.flatMap((kernel) => textureSections(arch, wide, kernel)),
      ...loaded.flat(),
    ],
    segments: standardSegments(arch, wide, loaded),
  };
}
