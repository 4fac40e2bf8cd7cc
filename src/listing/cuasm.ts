/**
 * Assembles CuAssembler's `.cuasm`: nvdisasm's listing of a whole cubin, with control codes and with
 * every header field spelled out. The string and symbol tables are given as bytes. Symbols take
 * their values from the labels of the same names, and relocations are made from the operands.
 */
import { chipOf } from '../binary/cubin/chip.js';
import { CODE_HEADER, CUDA_SECTION_TYPES, MODULE_ATTRIBUTES } from '../binary/cubin/constants.js';
import { cubinArch, readCubin } from '../binary/cubin/read.js';
import { recordBytes } from '../binary/cubin/write.js';
import { isRelocationTable, occupiesFile } from '../binary/elf/file.js';
import {
  formatsOf,
  SYMBOL_TYPES,
  type ElfFormats,
  type SymbolRecord,
} from '../binary/elf/format.js';
import { readRecords, withNames } from '../binary/elf/read.js';
import { splitStrings, StringTable } from '../binary/elf/strings.js';
import { writeElf, type DraftSection } from '../binary/elf/write.js';
import type { MachineInstruction } from '../isa/code.js';
import { normaliseText } from '../support/text.js';
import { withListsUpdated, withRegisterCounts } from './cuasm/attributes.js';
import { assembleCode } from './cuasm/code.js';
import {
  evaluate,
  evaluateData,
  labelOffset,
  type NewRelocation,
  type Scope,
} from './cuasm/expressions.js';
import { field, readHeader, readSectionHeader, readSegment } from './cuasm/headers.js';
import { refuse, scanCuasm, type CuasmFile, type CuasmSection } from './cuasm/scan.js';

type SectionHeader = ReturnType<typeof readSectionHeader>;
type NamedSymbol = SymbolRecord & { readonly name: string };

interface Assembled {
  bytes: Uint8Array;
  readonly instructions: readonly MachineInstruction[];
  readonly relocations: readonly NewRelocation[];
}

export function isCuasm(text: string): boolean {
  return /^[ \t]*\.__elf_(?:ident_osabi|flags)\b/m.test(text);
}

function writeValue(bytes: Uint8Array, offset: number, size: number, value: bigint): void {
  for (let index = 0; index < size; index++)
    bytes[offset + index] = Number((value >> BigInt(8 * index)) & 0xffn);
}

function assembleData(scope: Scope, section: CuasmSection): Assembled {
  const bytes = new Uint8Array(section.dataBytes);
  const relocations: NewRelocation[] = [];
  for (const value of section.values) {
    const { number, relocation } = evaluateData(scope, value);
    const bits = value.size * 8;
    if (number !== BigInt.asUintN(bits, number) && number !== BigInt.asIntN(bits, number)) {
      refuse(`\`${value.text}\` does not fit in ${bits} bits`, value);
    }
    writeValue(bytes, value.offset, value.size, number);
    if (relocation) relocations.push(relocation);
  }
  return { bytes, instructions: [], relocations };
}

function assembleSection(scope: Scope, section: CuasmSection, { type }: SectionHeader): Assembled {
  if (!occupiesFile(type)) return { bytes: new Uint8Array(), instructions: [], relocations: [] };
  if (section.instructions.length === 0) return assembleData(scope, section);
  if (section.dataBytes > 0) refuse('a section holds either instructions or data', section);
  return assembleCode(scope, section);
}

/** Reads the symbol table, whose bytes and whose names' bytes are plain numbers. */
function readScope(
  file: CuasmFile,
  headers: readonly SectionHeader[],
  formats: ElfFormats,
): [Scope, NamedSymbol[]] {
  const arch = cubinArch({ chip: chipOf(readHeader(file)) });
  const bare: Scope = { arch, file, symbols: new Map(), stringOffset: () => undefined };
  const table = headers.findIndex(({ type }) => type === CUDA_SECTION_TYPES.SYMTAB);
  const namesSection = file.sections[headers[table]?.link];
  if (!namesSection) return [bare, []];
  const names = assembleData(bare, namesSection).bytes;
  const records = readRecords(formats.symbol, assembleData(bare, file.sections[table]).bytes);
  const symbols = withNames(file.start.file, records, names);
  const strings = new StringTable(splitStrings(names) ?? []);
  const indices = new Map(symbols.map(({ name }, index) => [name, index]));
  return [{ ...bare, symbols: indices, stringOffset: (text) => strings.find(text) }, symbols];
}

function placedSymbol(scope: Scope, symbol: NamedSymbol): SymbolRecord {
  const { labels, sizes, sections } = scope.file;
  const label = labels.get(symbol.name);
  if (
    label?.section !== sections[symbol.section] ||
    !label ||
    (symbol.info & 0xf) === SYMBOL_TYPES.SECTION
  )
    return symbol;
  const size = sizes.get(symbol.name);
  return {
    ...symbol,
    value: labelOffset(scope.arch, label),
    size: size ? Number(evaluate(scope, size).number) : symbol.size,
  };
}

/** Data can hold its own addend, but code cannot. ptxas lists the last relocation first. */
function fillRelocationTables(
  headers: readonly SectionHeader[],
  sections: readonly Assembled[],
  formats: ElfFormats,
): void {
  const tables = new Map(
    headers.map((header, index) => [
      isRelocationTable(header) && `${header.type}:${header.info}`,
      index,
    ]),
  );
  sections.forEach(({ relocations, instructions, bytes }, index) => {
    const [plain, withAddends] = [CUDA_SECTION_TYPES.REL, CUDA_SECTION_TYPES.RELA].map((type) =>
      tables.get(`${type}:${index}`),
    );
    const records = relocations.toReversed().map((each) => {
      const fitsPlain =
        plain !== undefined &&
        (each.addend === 0 || (instructions.length === 0 && withAddends === undefined));
      const table =
        (fitsPlain ? plain : withAddends) ??
        refuse('no section lists relocations like this one', each.written);
      if (fitsPlain && each.addend !== 0)
        writeValue(
          bytes,
          each.offset,
          Math.min(4, bytes.length - each.offset),
          BigInt(each.addend),
        );
      return { ...each, table, info: each.symbol * formats.relocationTypes + each.type };
    });
    const listedIn = (table: number): typeof records =>
      records.filter((record) => record.table === table);
    if (plain !== undefined)
      sections[plain].bytes = recordBytes(formats.relocation, listedIn(plain));
    if (withAddends !== undefined)
      sections[withAddends].bytes = recordBytes(
        formats.relocationWithAddend,
        listedIn(withAddends),
      );
  });
}

function updateAttributes(
  scope: Scope,
  headers: readonly SectionHeader[],
  sections: readonly Assembled[],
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
  if (headers[0]?.type !== CUDA_SECTION_TYPES.NULL)
    refuse('the first section must be of type SHT_NULL', { location: file.start });
  const [scope, symbols] = readScope(file, headers, formats);
  const assembled = file.sections.map((section, index) =>
    assembleSection(scope, section, headers[index]),
  );
  const symbolTable =
    assembled[headers.findIndex(({ type }) => type === CUDA_SECTION_TYPES.SYMTAB)];
  if (symbolTable)
    symbolTable.bytes = recordBytes(
      formats.symbol,
      symbols.map((each) => placedSymbol(scope, each)),
    );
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
