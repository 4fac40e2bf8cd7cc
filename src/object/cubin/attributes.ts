/** The records of `.nv.info` sections, which tell the driver about each function. */
import { InputError } from '../../support/errors.js';
import { viewOf } from '../elf/format.js';
import { WORD_BYTES } from '../../target/arch.js';

/** Named as cuobjdump names them, less `EIATTR_`. */
export const ATTRIBUTES = {
  IMAGE_SLOT: 0x02,
  CTAIDZ_USED: 0x04,
  MAX_THREADS: 0x05,
  IMAGE_OFFSET: 0x06,
  IMAGE_SIZE: 0x07,
  TEXTURE_NORMALIZED: 0x08,
  SAMPLER_INIT: 0x09,
  PARAM_CBANK: 0x0a,
  EXTERNS: 0x0f,
  REQNTID: 0x10,
  FRAME_SIZE: 0x11,
  MIN_STACK_SIZE: 0x12,
  BINDLESS_TEXTURE_BANK: 0x15,
  BINDLESS_SURFACE_BANK: 0x16,
  KPARAM_INFO: 0x17,
  CBANK_PARAM_SIZE: 0x19,
  MAXREG_COUNT: 0x1b,
  EXIT_INSTR_OFFSETS: 0x1c,
  S2RCTAID_INSTR_OFFSETS: 0x1d,
  CRS_STACK_SIZE: 0x1e,
  EXPLICIT_CACHING: 0x21,
  MAX_STACK_SIZE: 0x23,
  LD_CACHEMOD_INSTR_OFFSETS: 0x25,
  LOAD_CACHE_REQUEST: 0x26,
  ATOM_SYS_INSTR_OFFSETS: 0x27,
  COOP_GROUP_INSTR_OFFSETS: 0x28,
  COOP_GROUP_MASK_REGIDS: 0x29,
  SW1850030_WAR: 0x2a,
  WMMA_USED: 0x2b,
  ATOMF16_EMUL_INSTR_OFFSETS: 0x2d,
  ATOM16_EMUL_INSTR_REG_MAP: 0x2e,
  REGCOUNT: 0x2f,
  SW2393858_WAR: 0x30,
  INT_WARP_WIDE_INSTR_OFFSETS: 0x31,
  INDIRECT_BRANCH_TARGETS: 0x34,
  SW2861232_WAR: 0x35,
  SW_WAR: 0x36,
  CUDA_API_VERSION: 0x37,
  NUM_MBARRIERS: 0x38,
  MBARRIER_INSTR_OFFSETS: 0x39,
  COROUTINE_RESUME_ID_OFFSETS: 0x3a,
  SAM_REGION_STACK_SIZE: 0x3b,
  CTA_PER_CLUSTER: 0x3d,
  EXPLICIT_CLUSTER: 0x3e,
  MAX_CLUSTER_RANK: 0x3f,
  INSTR_REG_MAP: 0x40,
  RESERVED_SMEM_USED: 0x41,
  RESERVED_SMEM_0_SIZE: 0x42,
  UNUSED_LOAD_BYTE_OFFSET: 0x44,
  KPARAM_INFO_V2: 0x45,
  SYSCALL_OFFSETS: 0x46,
  SW_WAR_MEMBAR_SYS_INSTR_OFFSETS: 0x47,
  VRC_CTA_INIT_COUNT: 0x4a,
  NUM_BARRIERS: 0x4c,
  AT_ENTRY_FRAGMENTS: 0x4f,
  SPARSE_MMA_MASK: 0x50,
  TCGEN05_1CTA_USED: 0x51,
  TCGEN05_2CTA_USED: 0x52,
  GEN_ERRBAR_AT_EXIT: 0x53,
  REG_RECONFIG: 0x54,
  ANNOTATIONS: 0x55,
  STACK_CANARY_TRAP_OFFSETS: 0x57,
  LOCAL_CTA_ASYNC_STORE_OFFSETS: 0x59,
  MERCURY_FINALIZER_OPTIONS: 0x5a,
  BLOCKS_ARE_CLUSTERS: 0x5b,
  MERCURY_ISA_VERSION: 0x5f,
  CLUSTER_LAUNCH_CONTROL_USED: 0x62,
  MIN_PER_CTA_MEMORY_SIZE: 0x64,
  IGNOREOOB_CP_ASYNC_BULK_INSTR_OFFSETS: 0x65,
  LANGUAGE: 0x66,
} as const;

/** For the names in a chip's record. */
export function attributeCodes(names: readonly string[]): number[] {
  return names.map((name) => {
    if (Object.hasOwn(ATTRIBUTES, name)) return ATTRIBUTES[name as keyof typeof ATTRIBUTES];
    throw new InputError(`a chip's record names the unknown attribute ${name}`);
  });
}

export const ATTRIBUTE_FORMATS = { flag: 1, byte: 2, half: 3, words: 4 } as const;

const ATTRIBUTE_HEADER_BYTES = 4;

/** A record is its format, its code, then 16 bits: a value, or the size of the words that follow. */
export interface Attribute<Value = number> {
  readonly code: number;
  readonly format: number;
  /** For every format but `words`. */
  readonly value: number;
  readonly words: readonly Value[];
}

export interface StoredAttribute extends Attribute {
  /** Where in its section the first word lies. */
  readonly offset: number;
}

export function flagAttribute(code: number): Attribute<never> {
  return { code, format: ATTRIBUTE_FORMATS.flag, value: 0, words: [] };
}

export function smallAttribute(
  code: number,
  format: 'byte' | 'half',
  value: number,
): Attribute<never> {
  return { code, format: ATTRIBUTE_FORMATS[format], value, words: [] };
}

export function wordsAttribute<Value>(code: number, words: readonly Value[]): Attribute<Value> {
  return { code, format: ATTRIBUTE_FORMATS.words, value: 0, words };
}

export function readWords(bytes: Uint8Array): number[] {
  const view = viewOf(bytes);
  const length = Math.floor(bytes.length / WORD_BYTES);
  return Array.from({ length }, (_, index) => view.getUint32(index * WORD_BYTES, true));
}

export function wordBytes(words: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(words.length * WORD_BYTES);
  const view = viewOf(bytes);
  words.forEach((word, index) => view.setUint32(index * WORD_BYTES, word, true));
  return bytes;
}

/** Gives nothing when the bytes are not a run of whole records. */
export function readAttributes(bytes: Uint8Array): StoredAttribute[] | undefined {
  const view = viewOf(bytes);
  const attributes: StoredAttribute[] = [];
  for (let at = 0; at < bytes.length;) {
    const offset = at + ATTRIBUTE_HEADER_BYTES;
    if (offset > bytes.length) return undefined;
    const [format, code, field] = [bytes[at], bytes[at + 1], view.getUint16(at + 2, true)];
    if (format < ATTRIBUTE_FORMATS.flag || format > ATTRIBUTE_FORMATS.words) return undefined;
    const [value, size] = format === ATTRIBUTE_FORMATS.words ? [0, field] : [field, 0];
    at = offset + size;
    if (at > bytes.length || size % WORD_BYTES !== 0) return undefined;
    attributes.push({ code, format, value, words: readWords(bytes.subarray(offset, at)), offset });
  }
  return attributes;
}

/** The size field has 16 bits. */
export const MOST_ATTRIBUTE_WORDS = 0x3fff;

export function writeAttributes(attributes: readonly Attribute[]): Uint8Array {
  return wordBytes(
    attributes.flatMap(({ code, format, value, words }) => {
      if (words.length > MOST_ATTRIBUTE_WORDS) {
        throw new InputError(
          `an attribute holds at most ${MOST_ATTRIBUTE_WORDS} words, not ${words.length}`,
        );
      }
      const field = format === ATTRIBUTE_FORMATS.words ? words.length * WORD_BYTES : value;
      return [format | (code << 8) | (field << 16), ...words];
    }),
  );
}

const FIRST_WORD_IS_SYMBOL: readonly number[] = [
  ATTRIBUTES.IMAGE_SLOT,
  ATTRIBUTES.IMAGE_OFFSET,
  ATTRIBUTES.IMAGE_SIZE,
  ATTRIBUTES.TEXTURE_NORMALIZED,
  ATTRIBUTES.SAMPLER_INIT,
  ATTRIBUTES.PARAM_CBANK,
  ATTRIBUTES.FRAME_SIZE,
  ATTRIBUTES.MIN_STACK_SIZE,
  ATTRIBUTES.MAX_STACK_SIZE,
  ATTRIBUTES.LOAD_CACHE_REQUEST,
  ATTRIBUTES.REGCOUNT,
  ATTRIBUTES.SAM_REGION_STACK_SIZE,
];

export function isSymbolWord(code: number, index: number): boolean {
  return code === ATTRIBUTES.EXTERNS || (index === 0 && FIRST_WORD_IS_SYMBOL.includes(code));
}

/** An attribute that lists instructions: entries of `stride` words, one of them an offset. */
export interface InstructionList {
  /** What the instructions are, as a word for their anchors' names. */
  readonly subject: string;
  readonly stride: number;
  readonly offsetWord?: number;
}

export const INSTRUCTION_LISTS: ReadonlyMap<number, InstructionList> = new Map([
  [ATTRIBUTES.EXIT_INSTR_OFFSETS, { subject: 'exit', stride: 1 }],
  [ATTRIBUTES.S2RCTAID_INSTR_OFFSETS, { subject: 'block_index', stride: 1 }],
  [ATTRIBUTES.LD_CACHEMOD_INSTR_OFFSETS, { subject: 'cached_load', stride: 1 }],
  [ATTRIBUTES.ATOM_SYS_INSTR_OFFSETS, { subject: 'system_atomic', stride: 1 }],
  [ATTRIBUTES.COOP_GROUP_INSTR_OFFSETS, { subject: 'coop_group', stride: 1 }],
  [ATTRIBUTES.ATOMF16_EMUL_INSTR_OFFSETS, { subject: 'half_atomic', stride: 1 }],
  [ATTRIBUTES.ATOM16_EMUL_INSTR_REG_MAP, { subject: 'short_atomic', stride: 2 }],
  [ATTRIBUTES.INT_WARP_WIDE_INSTR_OFFSETS, { subject: 'warp_wide', stride: 1 }],
  [ATTRIBUTES.MBARRIER_INSTR_OFFSETS, { subject: 'mbarrier', stride: 4 }],
  [ATTRIBUTES.COROUTINE_RESUME_ID_OFFSETS, { subject: 'resume', stride: 1 }],
  [ATTRIBUTES.UNUSED_LOAD_BYTE_OFFSET, { subject: 'partial_load', stride: 2 }],
  [ATTRIBUTES.SYSCALL_OFFSETS, { subject: 'syscall', stride: 1 }],
  [ATTRIBUTES.SW_WAR_MEMBAR_SYS_INSTR_OFFSETS, { subject: 'system_fence', stride: 1 }],
  [ATTRIBUTES.ANNOTATIONS, { subject: 'spill', stride: 2, offsetWord: 1 }],
  [ATTRIBUTES.STACK_CANARY_TRAP_OFFSETS, { subject: 'canary', stride: 1 }],
  [ATTRIBUTES.LOCAL_CTA_ASYNC_STORE_OFFSETS, { subject: 'async_store', stride: 1 }],
  [ATTRIBUTES.IGNOREOOB_CP_ASYNC_BULK_INSTR_OFFSETS, { subject: 'bulk_copy', stride: 1 }],
]);

/** An entry of INDIRECT_BRANCH_TARGETS: the branch, a spare word, a count, and that many targets. */
export interface BranchEntry<Value> {
  readonly branch: Value;
  readonly targets: readonly Value[];
  /** The index of the entry's first word. */
  readonly start: number;
}

export const BRANCH_ENTRY_HEADER_WORDS = 3;

export function branchEntries<Value>(words: readonly Value[]): BranchEntry<Value>[] {
  const entries: BranchEntry<Value>[] = [];
  for (let start = 0; start + BRANCH_ENTRY_HEADER_WORDS <= words.length;) {
    const first = start + BRANCH_ENTRY_HEADER_WORDS;
    const count = words[first - 1];
    if (typeof count !== 'number' || first + count > words.length) break;
    entries.push({ branch: words[start], targets: words.slice(first, first + count), start });
    start = first + count;
  }
  return entries;
}
