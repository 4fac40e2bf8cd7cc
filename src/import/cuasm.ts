/**
 * Assembles CuAssembler's `.cuasm`: nvdisasm's listing of a whole cubin, with control codes and with
 * every header field spelled out. The string and symbol tables are given as bytes. Symbols take
 * their values from the labels of the same names, and relocations are made from the operands.
 */
import { CODE_HEADER, CUDA_SECTION_TYPES, MODULE_ATTRIBUTES } from '../object/cubin/constants.js';
import { readCubin } from '../object/cubin/read.js';
import { occupiesFile } from '../object/elf/file.js';
import { formatsOf } from '../object/elf/format.js';
import { checkCubinSize, writeElf, type DraftSection } from '../object/elf/write.js';
import { normaliseText } from '../support/text.js';
import { withListsUpdated, withRegisterCounts } from './cuasm/attributes.js';
import { assembleCode } from './cuasm/code.js';
import { assembleData, type AssembledData } from './cuasm/data.js';
import type { SymbolScope } from './cuasm/expressions.js';
import {
  field,
  readHeader,
  readSectionHeader,
  readSegment,
  type WrittenSectionHeader,
} from './cuasm/headers.js';
import { fillRelocationTables } from './cuasm/relocations.js';
import { refuse, scanCuasm, type CuasmSection } from './cuasm/scan.js';
import { readScope, symbolTableBytes } from './cuasm/symbols.js';

export function isCuasm(text: string): boolean {
  return /^[ \t]*\.__elf_(?:ident_osabi|flags)\b/m.test(text);
}

function assembleSection(
  scope: SymbolScope,
  section: CuasmSection,
  { type }: WrittenSectionHeader,
): AssembledData {
  if (!occupiesFile(type)) return { bytes: new Uint8Array(), instructions: [], relocations: [] };
  if (section.instructions.length === 0) return assembleData(scope, section);
  if (section.dataBytes > 0) refuse('a section holds either instructions or data', section);
  return assembleCode(scope, section);
}

function updateAttributes(
  scope: SymbolScope,
  headers: readonly WrittenSectionHeader[],
  sections: readonly AssembledData[],
): void {
  const code = headers.filter((_, index) => sections[index].instructions.length > 0);
  const counts = new Map(
    code.map(({ info }) => [info & CODE_HEADER.symbolMask, info >>> CODE_HEADER.registersShift]),
  );
  headers.forEach(({ type, info }, index) => {
    const section = sections[index];
    const owner = sections[info]?.instructions ?? [];
    if (type !== CUDA_SECTION_TYPES.CUDA_INFO) return;
    if (owner.length > 0)
      section.bytes = withListsUpdated(scope.arch, section.bytes, scope.file.sections[info], owner);
    else if (scope.file.sections[index].name === MODULE_ATTRIBUTES)
      section.bytes = withRegisterCounts(section.bytes, counts);
  });
}

export function cuasmToCubin(text: string, name: string): Uint8Array {
  const file = scanCuasm(normaliseText(text), name);
  const header = readHeader(file);
  const formats = formatsOf(header.wide);
  const headers = file.sections.map(readSectionHeader);
  const stored = file.sections.filter((_, index) => occupiesFile(headers[index].type));
  checkCubinSize(stored.reduce((sum, { dataBytes }) => sum + dataBytes, 0));
  if (headers[0]?.type !== CUDA_SECTION_TYPES.NULL)
    refuse('the first section must be of type SHT_NULL', { location: file.start });
  const [scope, symbols] = readScope(file, headers, formats);
  const assembled = file.sections.map((section, index) =>
    assembleSection(scope, section, headers[index]),
  );
  const symbolTable = headers.findIndex(({ type }) => type === CUDA_SECTION_TYPES.SYMTAB);
  if (symbolTable >= 0) assembled[symbolTable].bytes = symbolTableBytes(scope, symbols, formats);
  fillRelocationTables(headers, assembled, formats);
  updateAttributes(scope, headers, assembled);

  const sections = headers.map((each, index): DraftSection => {
    const { bytes } = assembled[index];
    return {
      ...each,
      bytes,
      size: occupiesFile(each.type) ? bytes.length : file.sections[index].dataBytes,
    };
  });
  const segments = file.segments.map((fields) => readSegment(file, fields));
  const cubin = writeElf({
    header,
    sections,
    segments,
    namesIndex: field(file.header, 'shstrndx', file.start),
  });
  // The headers are the author's own, so they may not hold together.
  readCubin(cubin, name);
  return cubin;
}
