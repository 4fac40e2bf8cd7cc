/** Makes the plan that a cubin would be written from. */
import { arrangementOf } from '../elf/arrangement.js';
import {
  isRelocationTable,
  readRelocations,
  type ElfSection,
  type ElfSymbol,
} from '../elf/file.js';
import { SECTION_FLAGS } from '../elf/format.js';
import { namesIndexOf } from '../elf/read.js';
import { CODE_HEADER, CUDA_SECTION_TYPES, isSecondCopy } from './constants.js';
import { liftAttributes, liftCallRecords, liftData } from './lift-contents.js';
import { liftCode, Lifter, type NamedPlaces } from './lifter.js';
import type { SectionContent, CubinPlan, Offset, PlannedSection, PlannedSymbol } from './plan.js';
import { barriersInHeader, ownSection } from './read-info.js';
import type { Cubin, CubinKernel } from './read.js';
import { FIELDS } from './references.js';
import { cubinDigest } from './second-copy.js';
import { declaredBytes, localSymbolCount } from './write.js';

function liftSymbol(lifter: Lifter, table: ElfSection, symbol: ElfSymbol): PlannedSymbol {
  const { type, binding, other, section, value, size } = symbol;
  const place = (part: 'value' | 'end'): Offset | undefined =>
    lifter.place(FIELDS.symbol(symbol, part), section);
  const reachesEnd = size > 0 && value + size === lifter.functions.get(section)?.code.length;
  return {
    ...{ id: lifter.symbolIds[symbol.index], type, binding, other },
    section: lifter.section(section),
    value: place('value') ?? value,
    size: reachesEnd ? undefined : (place('end') ?? size),
    origin: place('value') && lifter.hasDebugAddresses(section) ? value : undefined,
    nameOffset: lifter.nameOffset(table.link, symbol),
  };
}

function liftRelocations(lifter: Lifter, table: ElfSection): SectionContent {
  const relocations = readRelocations(lifter.cubin.elf, table).map((relocation) => {
    const { offset, type, symbol, addend = 0 } = relocation;
    return {
      offset: lifter.place(FIELDS.relocation(relocation, 'offset'), table.info) ?? offset,
      type,
      symbol: lifter.symbol(symbol.index) ?? (0 as const),
      addend: lifter.place(FIELDS.relocation(relocation, 'addend'), symbol.section) ?? addend,
    };
  });
  return { kind: 'relocations', relocations };
}

function liftReserved(lifter: Lifter, section: ElfSection): SectionContent | undefined {
  const owner = lifter.functions.get(section.info);
  const kinds = ['parameters', 'shared'] as const;
  const kind = kinds.find((each) => owner && ownSection(owner.ownSections, each) === section);
  if (!owner || !kind || section.bytes.some((byte) => byte !== 0)) return undefined;
  return { kind, extra: section.size - declaredBytes(kind, owner.info) };
}

function liftContent(lifter: Lifter, section: ElfSection): SectionContent {
  const { elf } = lifter.cubin;
  const code = lifter.functions.get(section.index);
  if (code) return liftCode(lifter, code);
  if (section === elf.symbolTable) {
    return {
      kind: 'symbols',
      symbols: elf.symbols.slice(1).map((each) => liftSymbol(lifter, section, each)),
    };
  }
  if (isRelocationTable(section)) return liftRelocations(lifter, section);
  switch (section.type) {
    case CUDA_SECTION_TYPES.STRTAB:
      return { kind: 'strings', strings: lifter.strings(section.index).strings };
    case CUDA_SECTION_TYPES.CUDA_INFO:
      return liftAttributes(lifter, section) ?? liftData(lifter, section);
    case CUDA_SECTION_TYPES.CUDA_CALLGRAPH:
    case CUDA_SECTION_TYPES.CUDA_PROTOTYPE:
      return liftCallRecords(lifter, section) ?? liftData(lifter, section);
    default:
      return liftReserved(lifter, section) ?? liftData(lifter, section);
  }
}

function liftSection(lifter: Lifter, section: ElfSection, namesIndex: number): PlannedSection {
  const { type, flags, address, alignment, entrySize, link, info } = section;
  const content = liftContent(lifter, section);
  const lifted = {
    ...{
      id: lifter.sectionIds[section.index],
      type,
      flags,
      address,
      alignment,
      entrySize,
      content,
    },
    link: lifter.section(link),
    nameOffset: lifter.nameOffset(namesIndex, section),
  };
  if (content.kind === 'code') {
    return { ...lifted, flags: flags - barriersInHeader(section) * 2 ** CODE_HEADER.barriersShift };
  }
  // The second copy's code names one of that copy's own symbols here.
  if (isSecondCopy(section) && !(flags & SECTION_FLAGS.infoLink)) return { ...lifted, info };
  if (content.kind !== 'symbols') return { ...lifted, info: lifter.section(info) };
  return info === localSymbolCount(content.symbols) ? lifted : { ...lifted, info };
}

export function liftPlan(cubin: Cubin, decoded: ReadonlyMap<CubinKernel, NamedPlaces>): CubinPlan {
  const lifter = new Lifter(cubin, decoded);
  const { header, placements, originals, segments } = arrangementOf(cubin.elf, isSecondCopy);
  const { sectionIds } = lifter;
  const namesIndex = namesIndexOf(cubin.elf.header, cubin.elf.sections);
  return {
    arch: lifter.arch,
    header,
    names: sectionIds[namesIndex],
    sections: cubin.elf.sections.slice(1).map((section): PlannedSection => {
      const lifted = { ...liftSection(lifter, section, namesIndex), ...placements[section.index] };
      const original = originals.get(section.index);
      if (original === undefined) return lifted;
      return { ...lifted, sameAs: sectionIds[original], content: { kind: 'data', items: [] } };
    }),
    copyDigest: cubin.elf.sections.some(isSecondCopy) ? cubinDigest(cubin.elf.bytes) : undefined,
    segments: segments.map(({ covers, ...segment }) => {
      if (covers === undefined || covers === 'headers') return { ...segment, covers };
      return { ...segment, covers: [sectionIds[covers[0]], sectionIds[covers[1]]] };
    }),
  };
}
