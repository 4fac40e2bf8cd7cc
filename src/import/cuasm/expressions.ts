/** nvdisasm's expressions: sums of numbers, labels and symbols. */
import { RELOCATION_TYPES } from '../../object/cubin/relocations.js';
import type { Arch } from '../../target/arch.js';
import { jumpAddressOf } from '../../encoding/layout.js';
import { refuse, type CuasmFile, type CuasmLabel, type DataValue, type Written } from './scan.js';

export interface SymbolScope {
  readonly arch: Arch;
  readonly file: CuasmFile;
  /** Each symbol's index. */
  readonly symbols: ReadonlyMap<string, number>;
  /** The offset of a name in the table of symbol names. */
  stringOffset(text: string): number | undefined;
}

/** A number, to which the loader adds a symbol's address if there is one. */
export interface SymbolValue {
  readonly number: bigint;
  readonly symbol?: number;
}

export interface NewRelocation {
  readonly offset: number;
  readonly type: number;
  readonly symbol: number;
  readonly addend: number;
  readonly written: Written;
}

const TERM = /([+-]?)\s*(index@\([^()]*\)|[^\s+()-]+)/g;
const SECTION_RELATIVE = /@srel$/;

export function labelOffset(arch: Arch, { section, dataOffset, instruction }: CuasmLabel): number {
  return section.instructions.length > 0 ? jumpAddressOf(arch, instruction) : dataOffset;
}

function symbolIndex({ symbols }: SymbolScope, name: string, written: Written): number {
  return symbols.get(name) ?? refuse(`there is no symbol \`${name}\``, written);
}

/** In a difference, or with `@srel`, a name is an offset in its section. Otherwise a symbol is an address. */
export function evaluate(scope: SymbolScope, written: Written): SymbolValue {
  const terms = [...written.text.replace(/\+\s*-/g, '-').matchAll(TERM)];
  if (terms.length === 0) refuse('a value is missing', written);
  const isDifference = terms.some(([, sign, term]) => sign === '-' && !/^\d/.test(term));
  let number = 0n;
  let symbol: number | undefined;
  for (const [, sign, term] of terms) {
    const label = scope.file.labels.get(term.replace(SECTION_RELATIVE, ''));
    let value: bigint | number = 0;
    if (/^(0x[\da-f]{1,16}|\d{1,20})$/i.test(term)) value = BigInt(term);
    else if (term.startsWith('index@'))
      value = symbolIndex(scope, term.slice('index@('.length, -1), written);
    else if (!isDifference && symbol === undefined && scope.symbols.has(term))
      symbol = scope.symbols.get(term);
    else if (label) value = labelOffset(scope.arch, label);
    else refuse(`there is no label or symbol \`${term}\``, written);
    number += sign === '-' ? -BigInt(value) : BigInt(value);
  }
  return { number, symbol };
}

/** `[20@lo(0x0)=texture]`: a bit field of the word holds a texture's or a surface's handle. */
const HANDLE = /^\[\d+@lo\((\w+)\)=(.*)\]$/;
const TYPED = /^fun@(?:R_CUDA_(\w+)|fdesc)\((.*)\)$/;
const STRING_OFFSET = /^str_index@\("(.*)"\)$/;

function relocationType(
  typed: RegExpExecArray | null,
  isHandle: boolean,
  value: DataValue,
): number {
  const isWide = value.size === 8;
  if (!typed) return RELOCATION_TYPES[isHandle ? 'TEX_HEADER_INDEX' : isWide ? 'DATA64' : 'DATA32'];
  const name = typed[1] ?? (isWide ? 'FUNC_DESC_64' : 'FUNC_DESC_32');
  if (!Object.hasOwn(RELOCATION_TYPES, name))
    refuse(`unknown relocation type R_CUDA_${name}`, value);
  return RELOCATION_TYPES[name as keyof typeof RELOCATION_TYPES];
}

/** What a `.word` or its kin holds, and the relocation that patches it, if one does. */
export function evaluateData(
  scope: SymbolScope,
  value: DataValue,
): { number: bigint; relocation?: NewRelocation } {
  const string = STRING_OFFSET.exec(value.text)?.[1];
  if (string !== undefined) {
    return {
      number: BigInt(scope.stringOffset(string) ?? refuse(`there is no string "${string}"`, value)),
    };
  }
  const handle = HANDLE.exec(value.text);
  const typed = TYPED.exec(handle?.[2] ?? value.text);
  const { number, symbol } = evaluate(scope, {
    ...value,
    text: typed?.[2] ?? handle?.[2] ?? value.text,
  });
  if (symbol === undefined) return { number };
  const type = relocationType(typed, handle !== null, value);
  const relocation = { offset: value.offset, type, symbol, addend: Number(number), written: value };
  return {
    number: handle ? evaluate(scope, { ...value, text: handle[1] }).number : 0n,
    relocation,
  };
}
