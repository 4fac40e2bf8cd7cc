/** Finds every field of a cubin that holds an offset into one function's code. */
import { indexAt, jumpAddressOf } from '../../encoding/layout.js';
import type { ElfRelocation, ElfSymbol } from '../elf/file.js';
import { SYMBOL_TYPES } from '../elf/format.js';
import {
  ATTRIBUTES,
  BRANCH_ENTRY_HEADER_WORDS,
  branchEntries,
  INSTRUCTION_LISTS,
  readWords,
  type Attribute,
  type StoredAttribute,
} from './attributes.js';
import { CUDA_SECTION_TYPES, isDebugSection } from './constants.js';
import { dataBanksOf, indexedWords } from './data-sections.js';
import { chipAttributesOf, sameAttributes, type BranchTargets } from './derive.js';
import { findIndirectBranches, isTableBranch, type DecodedFunction } from './jump-tables.js';
import { patchedFields } from './relocations.js';
import { hasRole } from '../../target/traits.js';
import { WORD_BYTES } from '../../target/arch.js';

/** In the names of the subroutines that ptxas adds, such as for division. Nothing points at them. */
const COMPILER_HELPER = '$__cuda_';

/** Identifies a field of a cubin. */
export type Field = string;

export const FIELDS = {
  word: (section: number, offset: number): Field => `${section}+${offset}`,
  symbol: ({ index }: ElfSymbol, part: 'value' | 'end'): Field => `${index}.${part}`,
  relocation: ({ table, index }: ElfRelocation, part: 'offset' | 'addend'): Field =>
    `${table.index}.${index}.${part}`,
};

export interface CodeReference {
  readonly field: Field;
  readonly address: number;
  /** One instruction, wherever it moves; a place to jump to; or the place where a call returns. */
  readonly role: 'instruction' | 'target' | 'return';
  /** What refers to it, to make a name from. */
  readonly subject?: string;
}

export interface References {
  readonly references: readonly CodeReference[];
  readonly branches: BranchTargets;
  readonly codeAttributes: ReadonlyMap<number, readonly Attribute[]>;
  /** The subroutines whose addresses the code may take as plain numbers. */
  readonly pointedAt: ReadonlySet<number>;
}

function toTarget(field: Field, address: number, subject?: string): CodeReference {
  return { field, address, role: 'target', subject };
}

function toInstruction(field: Field, address: number, subject: string): CodeReference {
  return { field, address, role: 'instruction', subject };
}

function attributeReferences(
  section: number,
  { code, words, offset }: StoredAttribute,
): CodeReference[] {
  const fieldAt = (index: number): Field => FIELDS.word(section, offset + index * WORD_BYTES);
  if (code === ATTRIBUTES.INDIRECT_BRANCH_TARGETS) {
    return branchEntries(words).flatMap(({ start, branch, targets }) => {
      const first = start + BRANCH_ENTRY_HEADER_WORDS;
      const places = targets.map((address, at) => toTarget(fieldAt(first + at), address));
      const known = places.filter(({ address }) => address > 0);
      return [toInstruction(fieldAt(start), branch, 'branch'), ...known];
    });
  }
  const list = INSTRUCTION_LISTS.get(code);
  if (!list) return [];
  const indices = [...words.keys()].filter(
    (index) => index % list.stride === (list.offsetWord ?? 0),
  );
  return indices.map((index) => toInstruction(fieldAt(index), words[index], list.subject));
}

function symbolReferences({ cubin, kernel }: DecodedFunction): CodeReference[] {
  const symbols = cubin.symbolsIn.get(kernel.section) ?? [];
  const starts = symbols.filter(({ value }) => value > 0);
  const ends = symbols.filter(({ value, size }) => size > 0 && value + size < kernel.code.length);
  return [
    ...starts.map((symbol) => {
      const subject = symbol.name.slice(symbol.name.lastIndexOf('$') + 1);
      return toTarget(FIELDS.symbol(symbol, 'value'), symbol.value, subject);
    }),
    ...ends.map((symbol) => toTarget(FIELDS.symbol(symbol, 'end'), symbol.value + symbol.size)),
  ];
}

function relocationReferences({ cubin, kernel }: DecodedFunction): CodeReference[] {
  const patches = (cubin.relocationsIn.get(kernel.section) ?? []).map((relocation) => {
    const { symbol, offset } = relocation;
    const subject = symbol.section === kernel.section ? 'own_address' : symbol.name;
    return toInstruction(FIELDS.relocation(relocation, 'offset'), offset, subject);
  });
  const pointers = (cubin.relocationsTo.get(kernel.section) ?? []).flatMap(
    (relocation): CodeReference[] => {
      const { symbol, addend, offset, table, type } = relocation;
      const holder = cubin.elf.sections[table.info];
      if (!holder || isDebugSection(holder)) return [];
      if (addend !== undefined) {
        const field = FIELDS.relocation(relocation, 'addend');
        return addend === 0 ? [] : [{ field, address: symbol.value + addend, role: 'return' }];
      }
      const isData = patchedFields(type)?.[0]?.to === 0 && symbol.value === 0;
      const [held] = isData ? readWords(holder.bytes.subarray(offset, offset + WORD_BYTES)) : [];
      return held ? [toTarget(FIELDS.word(holder.index, offset), held)] : [];
    },
  );
  return [...patches, ...pointers];
}

/**
 * In a whole program, a function pointer is the subroutine's offset in the kernel, stored with no
 * relocation. So where a kernel calls through a register, a word that equals such an offset is one.
 */
function pointedAtSubroutines(
  { cubin, kernel, instructions }: DecodedFunction,
  branches: BranchTargets,
): Set<number> {
  const starts = (cubin.symbolsIn.get(kernel.section) ?? [])
    .filter(({ type, value }) => type === SYMBOL_TYPES.FUNC && value > 0)
    .filter(({ name }) => !name.includes(COMPILER_HELPER))
    .map(({ value }) => value);
  const callsPointers = instructions.some(({ operation, address }) => {
    if (isTableBranch(operation)) return !branches.get(address)?.length;
    const { modifiers, operands } = operation;
    const hasBase = operands.some(
      (operand) => operand.kind === 'register' && operand.file.endsWith('R'),
    );
    return hasRole(operation, 'call') && modifiers.includes('REL') && hasBase;
  });
  return new Set(callsPointers ? starts : []);
}

function pointerReferences(
  { cubin, kernel }: DecodedFunction,
  starts: ReadonlySet<number>,
): CodeReference[] {
  if (starts.size === 0) return [];
  const pointerWords = kernel.info.pointerBytes / WORD_BYTES;
  return [...dataBanksOf(cubin, kernel), ...cubin.globalMemory].flatMap((section) => {
    const { words, positions } = indexedWords(section);
    return [...starts]
      .flatMap((start) => positions.get(start) ?? [])
      .filter((at) => at % pointerWords === 0 && (pointerWords === 1 || !words[at + 1]))
      .map((at) => toTarget(FIELDS.word(section.index, at * WORD_BYTES), words[at]));
  });
}

/** The branches in order, aimed as labels would aim them, less whatever is not in the code. */
function labelledBranches(
  { arch, instructions }: DecodedFunction,
  branches: BranchTargets,
): BranchTargets {
  const indexOf = (address: number): number => indexAt(arch, address) ?? Infinity;
  const entries = [...branches].filter(
    ([address]) => instructions[indexOf(address)]?.address === address,
  );
  return new Map(
    entries
      .sort(([first], [second]) => first - second)
      .map(([address, targets]) => {
        const indices = targets
          .map(indexOf)
          .filter((index) => index > 0 && index < instructions.length);
        return [address, indices.map((index) => jumpAddressOf(arch, index))];
      }),
  );
}

export function findReferences(decoded: DecodedFunction): References {
  const { kernel, instructions } = decoded;
  const { targets, tables } = findIndirectBranches(decoded);
  const branches = labelledBranches(decoded, targets);
  const codeAttributes = chipAttributesOf(decoded.arch, instructions, branches);
  const isDerived = (code: number): boolean => {
    const derived = codeAttributes.get(code);
    const stored = kernel.attributes.filter((attribute) => attribute.code === code);
    return derived !== undefined && sameAttributes(derived, stored);
  };
  const derivedCodes = [...codeAttributes.keys()].filter(isDerived);
  const section =
    kernel.ownSections.find(({ type }) => type === CUDA_SECTION_TYPES.CUDA_INFO)?.index ?? 0;
  const pointedAt = pointedAtSubroutines(decoded, branches);
  const references = [
    ...symbolReferences(decoded),
    ...relocationReferences(decoded),
    ...kernel.attributes
      .filter(({ code }) => !derivedCodes.includes(code))
      .flatMap((attribute) => attributeReferences(section, attribute)),
    ...tables.flatMap((table) => {
      return table.targets.map((address, at) =>
        toTarget(FIELDS.word(table.section, table.offset + at * WORD_BYTES), address),
      );
    }),
    ...pointerReferences(decoded, pointedAt),
  ];
  return { references, branches, codeAttributes, pointedAt };
}
