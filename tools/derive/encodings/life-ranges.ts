/**
 * Asks `nvdisasm --print-life-ranges` which registers some instructions read and write. It takes only
 * ELF files, and marks a read only if a write reaches it, so the probes go into empty kernels, behind
 * a prologue that writes every register they might name.
 */
import { spawnSync } from 'node:child_process';
import { encodeOperation } from '../../../src/encoding/encode.js';
import type { InstructionSet } from '../../../src/encoding/instruction-set.js';
import { addressOf } from '../../../src/encoding/layout.js';
import { readOperation } from '../../../src/encoding/read.js';
import { bitsOf, wordOf, type Word } from '../../../src/encoding/word.js';
import { withTemporaryFile } from '../../reference/nvdisasm.js';
import { span } from './bits.js';
import { probeCode } from './oracle.js';
import { cubinAround, KERNELS_PER_CUBIN, kernelName } from './probe-cubin.js';
import type { Transcript } from './transcript.js';

/** Registers by name, such as `R4` and `UP1`. */
export interface Marks {
  readonly reads: ReadonlySet<string>;
  readonly writes: ReadonlySet<string>;
}

/** An nvdisasm, and what it has said of life ranges so far. */
export interface Witness {
  readonly tool: string;
  readonly transcript: Transcript;
}

/** The time that nvdisasm takes grows with the square of a kernel's length. */
const PROBES_PER_KERNEL = 300;
/** It takes half a second to start, so a file holds many kernels. */
const PROBES_PER_FILE = PROBES_PER_KERNEL * KERNELS_PER_CUBIN;
/** What loads uniform registers, and how many whole pairs of them there are. */
const UNIFORM_LOADS = [
  { opcode: 'LDCU', pairs: 40 },
  { opcode: 'ULDC', pairs: 31 },
];
const COLUMN_FILES: Record<string, string> = { GPR: 'R', PRED: 'P', UGPR: 'UR', UPRED: 'UP' };

function prologueLines(set: InstructionSet, generalCount: number): string[] {
  const lines = [
    ...span(0, Math.ceil(generalCount / 4)).map((quad) => `LDS.128 R${4 * quad}, [0x10]`),
    'R2P PR, R0, 0x7f',
  ];
  const load = UNIFORM_LOADS.find(({ opcode }) => set.opcodes.includes(opcode));
  if (!load) return lines;
  return [
    ...lines,
    ...span(0, load.pairs).map((pair) => `${load.opcode}.64 UR${2 * pair}, c[0x0][0x10]`),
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
    const [reads, writes] = [new Set<string>(), new Set<string>()];
    for (const { 0: sign, index: column } of rows[index].matchAll(/[v^x]/g)) {
      const name = columns[column];
      if (name && sign !== '^') reads.add(name);
      if (name && sign !== 'v') writes.add(name);
    }
    marks.set(parseInt(address[1], 16), { reads, writes });
  });
  return marks;
}

type Probes = readonly bigint[];

class Marker {
  private readonly prologue: readonly Word[];
  private readonly exit: Word;
  private isFrameSound = false;

  constructor(
    private readonly set: InstructionSet,
    generalCount: number,
    private readonly tool: string,
  ) {
    const encode = (line: string): Word => encodeOperation(set, readOperation(line), 0).word;
    this.prologue = prologueLines(set, generalCount).map(encode);
    this.exit = encode('EXIT');
  }

  /** nvdisasm crashes on the life ranges of a few forms. Halving finds them, and they get no marks. */
  markRuns(runs: readonly Probes[]): (Marks | undefined)[] {
    const probes = runs.flat();
    if (probes.length === 0) return [];
    const fits = probes.length <= PROBES_PER_FILE;
    const marks = fits ? this.markFile(probes) : undefined;
    if (marks) return marks;
    if (fits) this.requireSoundFrame();
    if (runs.length === 1 && fits) return probes.map(() => undefined);
    const halves = runs.length > 1 ? halve(runs) : halve(probes).map((half) => [half]);
    return halves.flatMap((half) => this.markRuns(half));
  }

  /** A failure must be the fault of a probe, or every form would go without marks. */
  private requireSoundFrame(): void {
    this.isFrameSound ||= this.markFile([bitsOf(this.prologue[0])]) !== undefined;
    if (!this.isFrameSound) throw new Error(`nvdisasm gives no life ranges for ${this.set.arch}`);
  }

  private markFile(probes: Probes): (Marks | undefined)[] | undefined {
    const { arch } = this.set;
    const kernels = span(0, Math.ceil(probes.length / PROBES_PER_KERNEL)).map((kernel) => {
      return probes.slice(kernel * PROBES_PER_KERNEL, (kernel + 1) * PROBES_PER_KERNEL);
    });
    const codes = kernels.map((own) => {
      return probeCode(arch, [...this.prologue, ...own.map(wordOf), this.exit]);
    });
    const { status, stdout } = withTemporaryFile(cubinAround(arch, codes, this.tool), (path) => {
      const args = ['--print-code', '--life-range-mode', 'narrow', '--no-vliw', path];
      return spawnSync(this.tool, args, { encoding: 'latin1', maxBuffer: 1 << 28 });
    });
    if (status !== 0 || !stdout.includes('GPR')) return undefined;
    const listings = stdout.split(/^\s*\.section\s+\.text\./m);
    return kernels.flatMap((own, kernel) => {
      const listing = listings.find((each) => each.startsWith(`${kernelName(kernel)},`));
      const marks = readMarks(listing ?? '');
      return own.map((_, index) => marks.get(addressOf(arch, this.prologue.length + index)));
    });
  }
}

function halve<Item>(items: readonly Item[]): Item[][] {
  return [items.slice(0, items.length >> 1), items.slice(items.length >> 1)];
}

function askForMarks(
  set: InstructionSet,
  runs: readonly Probes[],
  generalCount: number,
  tool: string,
): (Marks | undefined)[] {
  const batches: Probes[][] = [];
  let room = 0;
  for (const run of runs.filter(({ length }) => length > 0)) {
    if (run.length > room) {
      batches.push([]);
      room = PROBES_PER_FILE;
    }
    batches[batches.length - 1].push(run);
    room -= run.length;
  }
  const marker = new Marker(set, generalCount, tool);
  return batches.flatMap((batch) => marker.markRuns(batch));
}

/**
 * The marks of each probe, in order. A run holds the probes of one form. They must not jump, and must
 * name no general register from `generalCount` up.
 */
export function lifeRangeMarks(
  set: InstructionSet,
  runs: readonly Probes[],
  generalCount: number,
  { tool, transcript }: Witness,
): (Marks | undefined)[] {
  const unasked = runs.map((run) => run.filter((word) => !transcript.has(word)));
  const words = unasked.flat();
  askForMarks(set, unasked, generalCount, tool).forEach((marks, index) => {
    const text = marks && [marks.reads, marks.writes].map((names) => [...names].join()).join('/');
    transcript.set(words[index], { nextAddress: 0, text });
  });
  transcript.save();
  return runs.flat().map((word) => {
    const lists = transcript.get(word)?.text?.split('/');
    return lists && { reads: new Set(lists[0].split(',')), writes: new Set(lists[1].split(',')) };
  });
}
