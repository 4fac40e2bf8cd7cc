/**
 * Finds a function's jump tables. They are plain words in a constant bank, with no relocation or
 * symbol to mark them. From Maxwell on, an attribute lists each branch's targets, and we look for
 * that list in the banks. On Kepler there is only the load that feeds the branch.
 */
import { WORD_BYTES, type Arch } from '../../target/arch.js';
import type { MachineInstruction } from '../../encoding/code.js';
import { indexAt } from '../../encoding/layout.js';
import type { ConstantOperand, Operation } from '../../target/operation.js';
import type { ElfSection } from '../elf/file.js';
import { ATTRIBUTES, branchEntries } from './attributes.js';
import { constantBankOf } from './constants.js';
import { dataBanksOf, indexedWords, type IndexedWords } from './data-sections.js';
import type { Cubin, CubinKernel } from './read.js';
import { traitsOf } from '../../target/traits.js';

export interface JumpTable {
  readonly section: number;
  readonly offset: number;
  readonly targets: readonly number[];
}

export interface IndirectBranches {
  /** By the branch's address. Maxwell's SYNC and BRK are listed too. */
  readonly targets: ReadonlyMap<number, readonly number[]>;
  readonly tables: readonly JumpTable[];
}

export interface DecodedFunction {
  readonly cubin: Cubin;
  readonly arch: Arch;
  readonly kernel: CubinKernel;
  readonly instructions: readonly MachineInstruction[];
}

/** How far before a branch the load from its table may be. */
const LOAD_DISTANCE = 64;
/** ptxas lists this for a target that it has lost track of. No table leads to a function's start. */
const UNKNOWN_TARGET = 0;

/** It jumps to a register plus a distance that leads back to the function's start. */
export function isTableBranch(operation: Operation): boolean {
  const { flow, absolute } = traitsOf(operation);
  return flow === 'table' && !absolute;
}

/** It may take a branch's target from its table. */
export function isTableLoad(operation: Operation): boolean {
  return traitsOf(operation).readsConstant === true;
}

class Bank {
  readonly words: readonly number[];
  private readonly positions: IndexedWords['positions'];

  constructor(readonly section: ElfSection) {
    ({ words: this.words, positions: this.positions } = indexedWords(section));
  }

  table(start: number, length: number): JumpTable {
    const targets = this.words.slice(start, start + length);
    return { section: this.section.index, offset: start * WORD_BYTES, targets };
  }

  tablesLike(listed: readonly number[]): JumpTable[] {
    const known = listed.findIndex((target) => target !== UNKNOWN_TARGET);
    const matchesAt = (start: number): boolean =>
      start >= 0 &&
      start + listed.length <= this.words.length &&
      listed.every((target, at) => target === UNKNOWN_TARGET || target === this.words[start + at]);
    const starts = (this.positions.get(listed[known]) ?? []).map((position) => position - known);
    return starts.filter(matchesAt).map((start) => this.table(start, listed.length));
  }
}

function constantOf({ operands }: Operation): ConstantOperand | undefined {
  return operands.find((operand) => operand.kind === 'constant');
}

/** The bank and word where the table that feeds a branch starts. */
function tableStart(
  { cubin, kernel, instructions }: DecodedFunction,
  banks: readonly Bank[],
  branch: number,
): { bank: Bank; start: number } | undefined {
  const [source] = instructions[branch].operation.operands;
  const load = instructions
    .slice(Math.max(0, branch - LOAD_DISTANCE), branch)
    .findLast(({ operation }) => {
      const [written] = operation.operands;
      if (written?.kind !== 'register' || source?.kind !== 'register') return false;
      return written.file === source.file && written.index === source.index;
    });
  const constant = load && isTableLoad(load.operation) ? constantOf(load.operation) : undefined;
  if (!constant) return undefined;
  const relocations = cubin.relocationsIn.get(kernel.section);
  const symbol = relocations?.find(({ offset }) => offset === load?.address)?.symbol;
  const bank = banks.find(({ section }) => {
    return symbol ? section.index === symbol.section : constantBankOf(section) === constant.bank;
  });
  return bank && { bank, start: Math.floor((symbol?.value ?? constant.offset) / WORD_BYTES) };
}

/** A table ends where the code reads something else, or at a word that is no address in the code. */
function tablesFromLoads(
  decoded: DecodedFunction,
  banks: readonly Bank[],
  branches: readonly number[],
): Map<number, JumpTable> {
  const { arch, kernel, instructions } = decoded;
  const starts = branches.flatMap((branch) => {
    const found = tableStart(decoded, banks, branch);
    return found ? [{ ...found, address: instructions[branch].address }] : [];
  });
  const key = (bank: unknown, word: number): string => `${bank}:${word}`;
  const boundaries = new Set(
    starts.map(({ bank, start }) => key(constantBankOf(bank.section), start)),
  );
  for (const { operation } of instructions) {
    const constant = constantOf(operation);
    if (constant) boundaries.add(key(constant.bank, constant.offset / WORD_BYTES));
  }
  const isTarget = (word: number): boolean =>
    word > 0 && word < kernel.code.length && indexAt(arch, word) !== undefined;
  const tables = starts.map(({ bank, start, address }) => {
    const number = constantBankOf(bank.section);
    let end = start;
    while (isTarget(bank.words[end]) && (end === start || !boundaries.has(key(number, end)))) end++;
    return [address, bank.table(start, end - start)] as const;
  });
  return new Map(tables.filter(([, { targets }]) => targets.length > 0));
}

export function findIndirectBranches(decoded: DecodedFunction): IndirectBranches {
  const { cubin, kernel, instructions } = decoded;
  const listed = kernel.attributes
    .filter(({ code }) => code === ATTRIBUTES.INDIRECT_BRANCH_TARGETS)
    .flatMap(({ words }) => branchEntries(words));
  const targets = new Map(listed.map((entry) => [entry.branch, entry.targets]));
  const branches: number[] = [];
  instructions.forEach(({ operation }, index) => {
    if (isTableBranch(operation)) branches.push(index);
  });
  if (branches.length === 0) return { targets, tables: [] };

  // A function's own banks come first, since that is where ptxas puts its tables.
  const banks = dataBanksOf(cubin, kernel)
    .reverse()
    .map((section) => new Bank(section));
  const tables: JumpTable[] = [];
  const unlisted = branches.filter((index) => {
    const { address } = instructions[index];
    const list = targets.get(address) ?? [];
    const found = banks.map((bank) => bank.tablesLike(list)).find(({ length }) => length > 0);
    if (!found) return true;
    tables.push(...found);
    targets.set(address, found[0].targets);
    return false;
  });
  if (unlisted.length === 0) return { targets, tables };
  for (const [address, table] of tablesFromLoads(decoded, banks, unlisted)) {
    tables.push(table);
    targets.set(address, table.targets);
  }
  return { targets, tables };
}
