/**
 * Asks `nvdisasm --print-life-ranges` which registers some instructions read and write. It takes only
 * ELF files, and marks a read only if a write reaches it, so the probes go into an empty kernel behind
 * a prologue that writes every register they might name.
 */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Arch } from '../../../src/target/arch.js';
import { encodeOperation } from '../../../src/encoding/encode.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { addressOf } from '../../../src/encoding/layout.js';
import { readOperation } from '../../../src/encoding/read.js';
import { wordOf, type Word } from '../../../src/encoding/word.js';
import { withTemporaryFile } from '../../reference/nvdisasm.js';
import {
  compilePtx,
  cuda11Tool,
  needsNewerNvdisasm,
  newerNvdisasm,
} from '../../reference/tools.js';
import { span } from './bits.js';
import { probeCode } from './oracle.js';

/** Registers by name, such as `R4` and `UP1`. */
export interface Marks {
  readonly reads: ReadonlySet<string>;
  readonly writes: ReadonlySet<string>;
}

/** The time that nvdisasm takes grows with the square of a kernel's length. */
const PROBES_PER_KERNEL = 300;
const EMPTY_KERNEL =
  '.version 7.8\n.target sm_50\n.address_size 64\n.visible .entry probe() { ret; }';
const COLUMN_FILES: Record<string, string> = { GPR: 'R', PRED: 'P', UGPR: 'UR', UPRED: 'UP' };

/** Offsets in a 64-bit ELF file. */
const ELF = { sectionTable: 0x28, sectionCount: 0x3c, sectionBytes: 64, symbolBytes: 24 };
const SECTION = { type: 4, flags: 8, offset: 24, size: 32, registerCount: 47 };
const SYMBOL = { info: 4, size: 16 };
const [SYMBOL_TABLE, EXECUTABLE, FUNCTION] = [2, 4, 2];

function cubinAround(arch: Arch, code: Uint8Array): Uint8Array {
  const empty = readFileSync(compilePtx(EMPTY_KERNEL, arch));
  const codeOffset = Math.ceil(empty.length / 128) * 128;
  const file = Buffer.concat([empty, Buffer.alloc(codeOffset - empty.length), code]);
  for (const index of span(0, file.readUInt16LE(ELF.sectionCount))) {
    const header = file.readUInt32LE(ELF.sectionTable) + index * ELF.sectionBytes;
    if (file.readUInt32LE(header + SECTION.flags) & EXECUTABLE) {
      file.writeUInt32LE(codeOffset, header + SECTION.offset);
      file.writeUInt32LE(code.length, header + SECTION.size);
      file[header + SECTION.registerCount] = 255;
    }
    if (file.readUInt32LE(header + SECTION.type) !== SYMBOL_TABLE) continue;
    const start = file.readUInt32LE(header + SECTION.offset);
    const end = start + file.readUInt32LE(header + SECTION.size);
    for (let symbol = start; symbol < end; symbol += ELF.symbolBytes) {
      if ((file[symbol + SYMBOL.info] & 0xf) === FUNCTION)
        file.writeUInt32LE(code.length, symbol + SYMBOL.size);
    }
  }
  return file;
}

function prologueLines(set: InstructionSet, generalCount: number): string[] {
  const lines = [
    ...span(0, Math.ceil(generalCount / 4)).map((quad) => `LDS.128 R${4 * quad}, [0x10]`),
    'R2P PR, R0, 0x7f',
  ];
  if (!set.opcodes.includes('ULDC')) return lines;
  return [
    ...lines,
    ...span(0, 31).map((pair) => `ULDC.64 UR${2 * pair}, c[0x0][0x10]`),
    ...span(0, 7).map((index) => `UISETP.EQ.AND UP${index}, UPT, UR0, UR1, UPT`),
  ];
}

/** The register under each character of a row's right-hand side. Its number is written downwards. */
function readColumns(rows: readonly string[]): (string | undefined)[] {
  const numberRow = rows.findIndex((row) => row.includes('#'));
  const columns: (string | undefined)[] = [];
  for (const title of rows[0].matchAll(/[^|]+/g)) {
    const file = COLUMN_FILES[title[0].trim()];
    const first = rows[numberRow].indexOf('#', title.index) + 1;
    for (let column = first; file && column < title.index + title[0].length; column++) {
      const digits = rows
        .slice(1, numberRow + 1)
        .map((row) => row[column])
        .join('')
        .trim();
      if (/^\d+$/.test(digits)) columns[column] = `${file}${Number(digits)}`;
    }
  }
  return columns;
}

function readMarks(listing: string): Map<number, Marks> {
  const lines = listing.split('\n').filter((line) => line.includes('// |'));
  const rows = lines.map((line) => line.slice(line.indexOf('// |') + 3));
  const columns = readColumns(rows);
  const marks = new Map<number, Marks>();
  lines.forEach((line, index) => {
    const address = /^\s*\/\*([\da-f]+)\*\//.exec(line);
    if (!address) return;
    const marked = (signs: string): Set<string> => {
      return new Set(
        columns.flatMap((name, column) =>
          name && signs.includes(rows[index][column]) ? [name] : [],
        ),
      );
    };
    marks.set(parseInt(address[1], 16), { reads: marked('vx'), writes: marked('^x') });
  });
  return marks;
}

function markKernel(
  set: InstructionSet,
  probes: readonly bigint[],
  generalCount: number,
): (Marks | undefined)[] | undefined {
  const encode = (line: string): Word => encodeOperation(set, readOperation(line), 0).word;
  const prologue = prologueLines(set, generalCount).map(encode);
  const code = probeCode(set.arch, [...prologue, ...probes.map(wordOf), encode('EXIT')]);
  const { stdout } = withTemporaryFile(cubinAround(set.arch, code), (path) => {
    const tool = needsNewerNvdisasm(set.arch) ? newerNvdisasm() : cuda11Tool('nvdisasm');
    const args = ['--print-code', '--life-range-mode', 'narrow', '--no-vliw', path];
    return spawnSync(tool, args, { encoding: 'latin1', maxBuffer: 1 << 28 });
  });
  if (stdout.includes('GPR')) {
    const marks = readMarks(stdout);
    return probes.map((_, index) => marks.get(addressOf(set.arch, prologue.length + index)));
  }
  return undefined;
}

/** nvdisasm crashes on the life ranges of a few forms. Halving finds them, and they get no marks. */
function markRuns(
  set: InstructionSet,
  runs: readonly (readonly bigint[])[],
  generalCount: number,
): (Marks | undefined)[] {
  const probes = runs.flat();
  if (probes.length === 0) return [];
  const marks =
    probes.length <= PROBES_PER_KERNEL ? markKernel(set, probes, generalCount) : undefined;
  if (marks) return marks;
  if (runs.length === 1 && probes.length <= PROBES_PER_KERNEL) return probes.map(() => undefined);
  const halves = runs.length > 1 ? halve(runs) : halve(probes).map((half) => [half]);
  return halves.flatMap((half) => markRuns(set, half, generalCount));
}

function halve<Item>(items: readonly Item[]): Item[][] {
  return [items.slice(0, items.length >> 1), items.slice(items.length >> 1)];
}

/**
 * The marks of each probe, in order. A run holds the probes of one form. They must not jump, and must
 * name no general register from `generalCount` up.
 */
export function lifeRangeMarks(
  set: InstructionSet,
  runs: readonly (readonly bigint[])[],
  generalCount: number,
): (Marks | undefined)[] {
  const batches: (readonly bigint[])[][] = [[]];
  for (const run of runs.filter(({ length }) => length > 0)) {
    const batch = batches[batches.length - 1];
    if (batch.flat().length + run.length <= PROBES_PER_KERNEL) batch.push(run);
    else batches.push([run]);
  }
  return batches.flatMap((batch) => markRuns(set, batch, generalCount));
}
