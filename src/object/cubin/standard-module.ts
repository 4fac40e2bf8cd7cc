/** The sections and symbols that ptxas 13 gives every cubin, whatever its kernels. */
import { alignUp } from '../../support/align.js';
import { concatBytes, utf8Bytes } from '../../support/bytes.js';
import { WORD_BYTES, type Target } from '../../target/arch.js';
import { SECTION_FLAGS, SYMBOL_BINDINGS } from '../elf/format.js';
import { smallAttribute, wordBytes, writeAttributes } from './attributes.js';
import { FIRST_NEW_ABI, notedChip } from './chip.js';
import {
  CHIP_NOTE,
  COMPATIBILITY,
  CUDA_SECTION_TYPES,
  CUDA_SYMBOL_TYPES,
  SYMBOL_TABLE,
  TOOL_NOTE,
} from './constants.js';
import type { DataItem, Id, PlannedSection, PlannedSymbol } from './plan.js';

/** What the kernels of a cubin use, as far as the cubin must say so. */
export interface ModuleNeeds {
  readonly sharedMemory: boolean;
  readonly tensorAllocation: boolean;
  readonly tensorMaps: boolean;
  /** Textures, jump tables, tensor memory or maps, or a change of the register count. */
  readonly widerInstructionClass: boolean;
}

const NOTE_OWNER = utf8Bytes('NVIDIA Corp\0');
const NOTE_VERSION = 2;
const NOTES = {
  tool: { type: 2000, flags: 0x2000000 },
  chip: { type: 1000, flags: 0x1000000 },
};
const COMPATIBILITY_SECTION = '.nv.compat';
const NO_CALLS = [-1, -2, -3, -4].map((group) => [0, group >>> 0]);

function dataSection(id: Id, type: number, items: readonly DataItem[]): PlannedSection {
  return { id, type, flags: 0, alignment: WORD_BYTES, content: { kind: 'data', items } };
}

function noteSection(id: Id, kind: keyof typeof NOTES, body: Uint8Array): PlannedSection {
  const { type, flags } = NOTES[kind];
  const size = alignUp(body.length, WORD_BYTES);
  const items = [[NOTE_OWNER.length, size, type], NOTE_OWNER, body, size - body.length];
  return { ...dataSection(id, CUDA_SECTION_TYPES.NOTE, items), flags };
}

/** The offsets of five strings, then the strings: a file, a tool, its version, branch and options. */
function toolNote({ arch }: Target): PlannedSection {
  const strings = ['', 'warpas', '', '', `-arch ${arch} -m 64 `].map((text) => `${text}\0`);
  const offsets = strings.map((_, index) => strings.slice(0, index).join('').length);
  const body = concatBytes([wordBytes([NOTE_VERSION, ...offsets]), utf8Bytes(strings.join(''))]);
  return noteSection(TOOL_NOTE, 'tool', body);
}

function chipNote(target: Target): PlannedSection {
  const { elf } = target;
  const body = wordBytes([NOTE_VERSION | notedChip(target), elf.toolkit]);
  const note = { ...noteSection(CHIP_NOTE, 'chip', body), link: TOOL_NOTE };
  if (!elf.compatibilitySection) return note;
  return { ...note, flags: note.flags | SECTION_FLAGS.infoLink, info: COMPATIBILITY_SECTION };
}

/** The call graph stands where ptxas has a frame table, so the notes have the indices that it gives. */
export function openingSections(target: Target): PlannedSection[] {
  if (target.elf.abiVersion < FIRST_NEW_ABI) return [];
  const calls = dataSection('.nv.callgraph', CUDA_SECTION_TYPES.CUDA_CALLGRAPH, NO_CALLS);
  const callGraph = { ...calls, link: SYMBOL_TABLE, entrySize: 2 * WORD_BYTES };
  return [callGraph, toolNote(target), chipNote(target)];
}

export function compatibilitySections(target: Target, needs: ModuleNeeds): PlannedSection[] {
  if (!target.elf.compatibilitySection) return [];
  const attributes = [
    smallAttribute(COMPATIBILITY.CUDA_ACCELERATOR_TARGET, 'byte', Number(target.variant === 'a')),
    smallAttribute(COMPATIBILITY.ISA_CLASS, 'byte', needs.widerInstructionClass ? 2 : 1),
    smallAttribute(COMPATIBILITY.INST_TCGEN05_MMA, 'byte', 5),
    smallAttribute(COMPATIBILITY.MERCURY_ISA_VERSION, 'half', target.elf.mercuryVersion ?? 0),
    smallAttribute(COMPATIBILITY.INST_TENSORMAP_V1, 'byte', Number(needs.tensorMaps)),
    smallAttribute(COMPATIBILITY.ENABLE_OPPORTUNISTIC_FINALIZATION, 'byte', 1),
  ];
  const items = [writeAttributes(attributes)];
  return [dataSection(COMPATIBILITY_SECTION, CUDA_SECTION_TYPES.CUDA_COMPAT, items)];
}

const RESERVED_SECTION = '.nv.shared.reserved.0';
/** In a symbol's `other` byte. */
const IN_RESERVED_SHARED = 0xa0;
const CHIP_VARIABLE = { size: 128, alignment: 16 };
/** Which columns of tensor memory the block holds. */
const TENSOR_PARTITION = { id: '__nv_reservedSMEM_tcgen05_partition', size: 32 };

/** The variables in the part of shared memory that the system keeps, and its bounds. */
export function reservedShared(
  { elf }: Target,
  needs: ModuleNeeds,
): { sections: PlannedSection[]; symbols: PlannedSymbol[] } {
  const start = elf.reservedSharedStart;
  if (start === null) return { sections: [], symbols: [] };
  const { OBJECT, NOTYPE, SECTION } = CUDA_SYMBOL_TYPES;
  const weak = { type: OBJECT, binding: SYMBOL_BINDINGS.WEAK, other: 0, section: 0, size: 4 };
  const inside = { ...weak, section: RESERVED_SECTION, size: 0 };
  const alias = { ...inside, type: NOTYPE, other: IN_RESERVED_SHARED };
  const symbols: PlannedSymbol[] = [
    { ...weak, id: '.nv.reservedSmem.offset0', value: start },
    { ...alias, id: '__nv_reservedSMEM_offset_0_alias', value: start },
  ];
  const variables = [
    ...(elf.reservedVariable ? [{ id: elf.reservedVariable, size: CHIP_VARIABLE.size }] : []),
    ...(needs.tensorAllocation ? [TENSOR_PARTITION] : []),
  ];
  let end = start;
  for (const variable of variables) {
    symbols.push({ ...inside, ...variable, value: end });
    end += variable.size;
  }
  if (variables.length > 0) {
    const binding = SYMBOL_BINDINGS.LOCAL;
    symbols.unshift({ ...inside, id: RESERVED_SECTION, type: SECTION, binding, value: 0 });
  }
  if (needs.sharedMemory) {
    symbols.push({ ...weak, id: '.nv.reservedSmem.cap', value: elf.reservedSharedBytes });
  }
  const section = {
    ...dataSection(RESERVED_SECTION, CUDA_SECTION_TYPES.NOBITS, [end]),
    flags: SECTION_FLAGS.write | SECTION_FLAGS.allocate,
    alignment: elf.reservedVariable ? CHIP_VARIABLE.alignment : 1,
  };
  return { sections: [section], symbols };
}
