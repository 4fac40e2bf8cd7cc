import { groupBy } from '../../support/group.js';
import { ifReadable } from './debug/cursor.js';
import { readLineRows, type LineRow } from './debug/line-program.js';
import { codePointersIn, LINE_TABLE } from './debug/sections.js';
import type { Cubin, CubinKernel } from './read.js';

/** The instructions from this address to the next entry's come from this line. */
export interface AddressLine {
  readonly address: number;
  readonly file: string;
  readonly line: number;
}

const rowCache = new WeakMap<Cubin, Map<number, LineRow<number>[]>>();

function readRows(cubin: Cubin): Map<number, LineRow<number>[]> {
  const table = cubin.elf.sections.find(({ name }) => name === LINE_TABLE);
  const rows = table && ifReadable(() => readLineRows(table.bytes, codePointersIn(cubin, table)));
  return groupBy(rows ?? [], ({ owner }) => owner);
}

/**
 * In order of address, and empty unless the code was compiled with `-lineinfo` or `-G`. Inlined code
 * has a row for each level of the call; the last, which is the innermost, is the one given.
 */
export function sourceLinesOf(cubin: Cubin, kernel: CubinKernel): AddressLine[] {
  const rows = rowCache.get(cubin) ?? readRows(cubin);
  rowCache.set(cubin, rows);
  const lines = new Map<number, AddressLine>();
  for (const { address, file, line } of rows.get(kernel.section) ?? []) {
    lines.set(address, { address, file, line });
  }
  return [...lines.values()].sort((first, second) => first.address - second.address);
}
