/** The numbers that NVIDIA adds to ELF. */
import { SECTION_FLAGS, SECTION_TYPES, SYMBOL_TYPES } from '../elf/format.js';
import { type ElfSection } from '../elf/file.js';

export const CUDA_SECTION_TYPES = {
  ...SECTION_TYPES,
  CUDA_INFO: 0x70000000,
  CUDA_CALLGRAPH: 0x70000001,
  CUDA_PROTOTYPE: 0x70000002,
  CUDA_GLOBAL: 0x70000007,
  CUDA_GLOBAL_INIT: 0x70000008,
  CUDA_LOCAL: 0x70000009,
  CUDA_SHARED: 0x7000000a,
  CUDA_RELOCINFO: 0x7000000b,
  CUDA_COMPAT: 0x70000086,
} as const;

export const CUDA_SYMBOL_TYPES = {
  ...SYMBOL_TYPES,
  TEXTURE: 10,
  SAMPLER: 11,
  SURFACE: 12,
  CUDA_OBJECT: 13,
} as const;

/** In a symbol's `other` byte: the host can launch this function. */
export const ENTRY_FLAG = 0x10;

/** A code section's header holds counts in the spare bits of its `info` and `flags` fields. */
export const CODE_HEADER = {
  symbolMask: 0xffffff,
  registersShift: 24,
  barriersShift: 20,
  barriersMask: 0x1f,
} as const;

/** A function's own sections are named by these, then the function's name. */
export const SECTION_PREFIXES = {
  code: '.text.',
  attributes: '.nv.info.',
  parameters: '.nv.constant0.',
  constants: '.nv.constant2.',
  shared: '.nv.shared.',
  local: '.nv.local.',
} as const;

export const MODULE_ATTRIBUTES = '.nv.info';
export const SYMBOL_TABLE = '.symtab';
export const TOOL_NOTE = '.note.nv.tkinfo';
export const CHIP_NOTE = '.note.nv.cuinfo';

/** The attributes of `.nv.compat`, which says what other chips may make of the code. */
export const COMPATIBILITY = {
  ISA_CLASS: 0x02,
  INST_TENSORMAP_V1: 0x03,
  INST_TCGEN05_MMA: 0x05,
  ENABLE_OPPORTUNISTIC_FINALIZATION: 0x06,
  MERCURY_ISA_VERSION: 0x07,
  CUDA_ACCELERATOR_TARGET: 0x09,
  CAN_FASTPATH_FINALIZE: 0x0b,
} as const;

/** The bank that a section fills, if it is a constant bank. */
export function constantBankOf({ name }: { readonly name: string }): number | undefined {
  const match = /^\.nv\.constant(\d+)(\.|$)/.exec(name);
  return match ? Number(match[1]) : undefined;
}

export function isGlobalMemory({ name, flags }: Pick<ElfSection, 'name' | 'flags'>): boolean {
  return name.startsWith('.nv.global') && (flags & SECTION_FLAGS.allocate) !== 0;
}

export function isSecondCopy({ name }: { readonly name: string }): boolean {
  return /^\.nv\.(cap)?merc\./.test(name);
}

export function isDebugSection({ name }: { readonly name: string }): boolean {
  return /^\.(nv_)?debug_/.test(name);
}
