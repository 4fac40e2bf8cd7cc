/** Finds the code addresses in a cubin's debug sections. */
import { groupBy } from '../../../support/group.js';
import type { ElfSection } from '../../elf/file.js';
import { readInteger, viewOf } from '../../elf/format.js';
import { isDebugSection } from '../constants.js';
import { isCodeSection, type Cubin } from '../read.js';
import { RELOCATION_TYPES } from '../relocations.js';
import {
  ifReadable,
  type CodePointer,
  type CodePointers,
  type Move,
  type MovedSection,
} from './cursor.js';
import { moveFrames } from './frames.js';
import { moveLines } from './line-program.js';

export const LINE_TABLE = '.debug_line';
const PTX_LINE_TABLE = '.nv_debug_line_sass';
const FRAME_TABLE = '.debug_frame';

/** The size and the addend of a relocation that writes a whole address, if this one does. */
export function addressField(
  bytes: Uint8Array,
  { type, offset, addend }: { type: number; offset: number; addend?: number },
): { size: number; addend: number } | undefined {
  const size = type === RELOCATION_TYPES.DATA64 ? 8 : type === RELOCATION_TYPES.DATA32 ? 4 : 0;
  if (size === 0 || offset + size > bytes.length) return undefined;
  return { size, addend: addend ?? readInteger(viewOf(bytes), offset, size) };
}

/** Moves the addresses that a section counts from its pointers. The pointers are the caller's. */
export function moveDistances<Owner>(
  name: string,
  bytes: Uint8Array,
  pointers: CodePointers<Owner>,
  move: Move<Owner>,
): MovedSection {
  const moved = ifReadable(() => {
    if (name === FRAME_TABLE) return moveFrames(bytes, pointers, move);
    return name === LINE_TABLE || name === PTX_LINE_TABLE
      ? moveLines(bytes, pointers, move)
      : undefined;
  });
  return moved ?? { bytes: Uint8Array.from(bytes), offsetOf: (offset) => offset };
}

/** Each pointer's owner is the index of a code section. */
export function codePointersIn(cubin: Cubin, section: ElfSection): CodePointers<number> {
  const pointers = new Map<number, CodePointer<number>>();
  for (const relocation of cubin.relocationsIn.get(section.index) ?? []) {
    const { symbol, offset } = relocation;
    const code = cubin.elf.sections[symbol.section];
    const field = addressField(section.bytes, relocation);
    if (!field || !code || !isCodeSection(code)) continue;
    pointers.set(offset, {
      owner: code.index,
      address: symbol.value + field.addend,
      size: field.size,
    });
  }
  return pointers;
}

function findDebugAddresses(cubin: Cubin): Map<number, number[]> {
  const found: [number, number][] = [];
  const record: Move<number> = (owner, address) => {
    found.push([owner, address]);
    return address;
  };
  for (const section of cubin.elf.sections.filter(isDebugSection)) {
    const pointers = codePointersIn(cubin, section);
    for (const { owner, address } of pointers.values()) record(owner, address);
    moveDistances(section.name, section.bytes, pointers, record);
  }
  const groups = [...groupBy(found, ([owner]) => owner)];
  return new Map(groups.map(([owner, pairs]) => [owner, pairs.map(([, address]) => address)]));
}

const addressCache = new WeakMap<Cubin, Map<number, number[]>>();

/** Every address in a code section that the debug sections mention. */
export function debugAddressesIn(cubin: Cubin, section: number): readonly number[] {
  const addresses = addressCache.get(cubin) ?? findDebugAddresses(cubin);
  addressCache.set(cubin, addresses);
  return addresses.get(section) ?? [];
}
