/** Gathers a function's declarations from the several places where a cubin keeps them. */
import { type ElfFile, type ElfRelocation, type ElfSection } from '../elf/file.js';
import { parameterBytes, standardReservedSharedBytes, type KernelInfo } from '../kernel-info.js';
import { ATTRIBUTES, type Attribute } from './attributes.js';
import { CODE_HEADER, CUDA_SYMBOL_TYPES, SECTION_PREFIXES } from './constants.js';
import { parameterBaseOf, readParameters } from './parameters.js';
import { nearestArch, targetOf } from '../../target/arch.js';

/** What the functions of one cubin share. */
export interface CubinModule {
  /** Also one that we cannot decode, such as `sm_120`. */
  readonly chip: string;
  readonly elf: ElfFile;
  readonly relocatable: boolean;
  /** By the index of the section that they patch. */
  readonly relocationsIn: ReadonlyMap<number, readonly ElfRelocation[]>;
}

export const MOST_REGISTERS = 255;
export const MOST_BARRIERS = 16;
const LAST_BANK_OFFSET = 0xffff;
/** The stack size of a function that recurses. */
const UNKNOWN_SIZE = 0xffffffff;

export function registersInHeader(code: ElfSection): number {
  return code.info >>> CODE_HEADER.registersShift;
}

export function barriersInHeader(code: ElfSection): number {
  return (code.flags >>> CODE_HEADER.barriersShift) & CODE_HEADER.barriersMask;
}

export function ownSection(
  sections: readonly ElfSection[],
  kind: keyof typeof SECTION_PREFIXES,
): ElfSection | undefined {
  return sections.find(({ name }) => name.startsWith(SECTION_PREFIXES[kind]));
}

function blockSize(attribute: Attribute | undefined): KernelInfo['requiredBlock'] {
  if (attribute?.words.length !== 3) return undefined;
  const [x, y, z] = attribute.words;
  return [x, y, z];
}

/** Until it is linked, a function's shared section leaves out the part that the system keeps. */
function readShared(module: CubinModule, section: ElfSection | undefined): [number, number] {
  const standard = module.relocatable ? 0 : standardReservedSharedBytes(nearestArch(module.chip));
  if (!section) return [0, standard];
  const reserved = section.size >= standard ? standard : 0;
  return [section.size - reserved, reserved];
}

function readTextures(module: CubinModule, parameters: ElfSection | undefined): string[] {
  const relocations = (parameters && module.relocationsIn.get(parameters.index)) ?? [];
  return relocations
    .filter(({ symbol }) => symbol.type === CUDA_SYMBOL_TYPES.TEXTURE)
    .sort((first, second) => first.offset - second.offset)
    .map(({ symbol }) => symbol.name);
}

/** Why no chip could run a function that declares this, if none could. */
export function absurdityIn(info: KernelInfo): string | undefined {
  if ((info.registers ?? 0) > MOST_REGISTERS) return `${info.registers} registers`;
  if ((info.barriers ?? 0) > MOST_BARRIERS) return `${info.barriers} barriers`;
  if (parameterBytes(info) > LAST_BANK_OFFSET) return 'parameters beyond their constant bank';
  const memory = Math.max(info.sharedBytes, info.localBytes);
  return memory > UNKNOWN_SIZE ? `${memory} bytes of memory` : undefined;
}

export function readKernelInfo(
  module: CubinModule,
  code: ElfSection,
  ownSections: readonly ElfSection[],
  attributes: readonly Attribute[],
): KernelInfo {
  const find = (wanted: number): Attribute | undefined =>
    attributes.find((attribute) => attribute.code === wanted);
  const stackSizes = [ATTRIBUTES.FRAME_SIZE, ATTRIBUTES.MIN_STACK_SIZE]
    .map((each) => find(each)?.words[1] ?? 0)
    .filter((size) => size !== UNKNOWN_SIZE);
  const { constants } = targetOf(nearestArch(module.chip));
  const extent = find(ATTRIBUTES.PARAM_CBANK)?.words[1];
  const budget = find(ATTRIBUTES.MAXREG_COUNT)?.value ?? MOST_REGISTERS;
  const [sharedBytes, reservedSharedBytes] = readShared(module, ownSection(ownSections, 'shared'));
  return {
    parameters: readParameters(attributes),
    parameterBase: extent === undefined ? constants.parameters : parameterBaseOf(extent),
    pointerBytes: module.elf.header.wide ? 8 : 4,
    sharedBytes,
    reservedSharedBytes,
    localBytes: Math.max(0, ...stackSizes) + (ownSection(ownSections, 'local')?.size ?? 0),
    registers: find(ATTRIBUTES.REGCOUNT)?.words[1] ?? registersInHeader(code),
    registerBudget: budget > 0 && budget < MOST_REGISTERS ? budget : undefined,
    barriers: find(ATTRIBUTES.NUM_BARRIERS)?.value ?? barriersInHeader(code),
    requiredBlock: blockSize(find(ATTRIBUTES.REQNTID)),
    maximumBlock: blockSize(find(ATTRIBUTES.MAX_THREADS)),
    textures: readTextures(module, ownSection(ownSections, 'parameters')),
  };
}
