/** The symbol table. The text gives its bytes, and each symbol then moves to its label. */
import { chipOf } from '../../object/cubin/chip.js';
import { cubinArch } from '../../object/cubin/read.js';
import {
  SECTION_TYPES,
  SYMBOL_TYPES,
  symbolKindOf,
  type ElfFormats,
  type SymbolRecord,
} from '../../object/elf/format.js';
import { withNames } from '../../object/elf/read.js';
import { splitStrings, StringTable } from '../../object/elf/strings.js';
import { assembleData } from './data.js';
import { evaluate, labelOffset, type SymbolScope } from './expressions.js';
import { readHeader, type WrittenSectionHeader } from './headers.js';
import type { CuasmFile } from './scan.js';

type NamedSymbol = SymbolRecord & { readonly name: string };

/** Reads the symbol table, whose bytes and whose names' bytes are plain numbers. */
export function readScope(
  file: CuasmFile,
  headers: readonly WrittenSectionHeader[],
  formats: ElfFormats,
): [SymbolScope, NamedSymbol[]] {
  const arch = cubinArch({ chip: chipOf(readHeader(file)) });
  const bare: SymbolScope = { arch, file, symbols: new Map(), stringOffset: () => undefined };
  const table = headers.findIndex(({ type }) => type === SECTION_TYPES.SYMTAB);
  const namesSection = file.sections[headers[table]?.link];
  if (!namesSection) return [bare, []];
  const names = assembleData(bare, namesSection).bytes;
  const records = formats.symbol.readAll(assembleData(bare, file.sections[table]).bytes);
  const symbols = withNames(file.start.file, records, names);
  const strings = new StringTable(splitStrings(names) ?? []);
  const indices = new Map(symbols.map(({ name }, index) => [name, index]));
  return [{ ...bare, symbols: indices, stringOffset: (text) => strings.find(text) }, symbols];
}

function placedSymbol(scope: SymbolScope, symbol: NamedSymbol): SymbolRecord {
  const { labels, sizes, sections } = scope.file;
  const label = labels.get(symbol.name);
  if (!label || label.section !== sections[symbol.section]) return symbol;
  if (symbolKindOf(symbol).type === SYMBOL_TYPES.SECTION) return symbol;
  const size = sizes.get(symbol.name);
  return {
    ...symbol,
    value: labelOffset(scope.arch, label),
    size: size ? Number(evaluate(scope, size).number) : symbol.size,
  };
}

export function symbolTableBytes(
  scope: SymbolScope,
  symbols: readonly NamedSymbol[],
  formats: ElfFormats,
): Uint8Array {
  return formats.symbol.bytesOf(symbols.map((symbol) => placedSymbol(scope, symbol)));
}
