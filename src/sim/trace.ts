/** Shows registers of one thread as it passes chosen places, since SASS has no `printf`. */
import { closest } from 'fastest-levenshtein';
import type { Dim3 } from './launch/launch.js';
import { indexAt } from '../encoding/layout.js';
import type { RegisterFile } from '../target/operation.js';
import { InputError } from '../support/errors.js';
import type { Program } from './program.js';
import { LANES, rowOf, type Row } from './rows.js';
import { numberOf, type Warp } from './warp.js';
import { type StateFile } from '../target/registers.js';
import { targetOf } from '../target/arch.js';

export interface TracePoint {
  /** A label, a line number, `FILE:LINE`, or a byte offset such as `0x1a8`. */
  readonly at: string;
  /** Names from the source, or `R4`, `P0`, `UR4`, `UP0`. */
  readonly registers: readonly string[];
}

export interface TraceRecord {
  readonly at: string;
  readonly address: number;
  /** Counts from 1, for each point. */
  readonly visit: number;
  /** As they are before the instruction runs. `bits` is unsigned. */
  readonly values: readonly { name: string; bits: number; isPredicate: boolean }[];
}

export interface TraceOptions {
  readonly points: readonly TracePoint[];
  /** The first thread of the first block, unless given. */
  readonly thread?: Dim3;
  readonly block?: Dim3;
  readonly onRecord: (record: TraceRecord) => void;
}

function unknownName(kind: string, name: string, known: readonly string[]): InputError {
  const notes = known.length > 0 ? [`did you mean \`${closest(name, known)}\`?`] : [];
  return new InputError({ message: `cannot trace: the kernel has no ${kind} \`${name}\``, notes });
}

/** A line that a script repeats has many instructions. One with none stands for the next that has. */
function instructionsOnLine({ instructions }: Program, line: number, file?: string): number[] {
  const wanted = file ?? instructions.find((each) => each.location)?.location?.file;
  const lines = instructions.map(({ location }) => {
    if (wanted === undefined || !location?.file.endsWith(wanted)) return Infinity;
    return location.line >= line ? location.line : Infinity;
  });
  const nearest = lines.reduce((least, each) => Math.min(least, each), Infinity);
  if (nearest !== Infinity) return [...lines.keys()].filter((index) => lines[index] === nearest);
  const notes =
    wanted === undefined ? ['a binary has no lines: give a label, or an offset such as 0x1a8'] : [];
  throw new InputError({ message: `cannot trace: there is no instruction at line ${line}`, notes });
}

function instructionsAt(program: Program, at: string): number[] {
  const [, file, line] = /^(?:(.+):)?(\d+)$/.exec(at) ?? [];
  if (line !== undefined) return instructionsOnLine(program, Number(line), file);
  const isOffset = /^0x[\da-f]+$/i.test(at);
  const index = isOffset ? indexAt(program.arch, Number(at)) : program.labels.get(at);
  if (index !== undefined && index < program.instructions.length) return [index];
  if (isOffset) throw new InputError(`cannot trace: there is no instruction at ${at}`);
  throw unknownName('label', at, [...program.labels.keys()]);
}

function registerNamed({ arch, registers }: Program, name: string): { file: StateFile; row: Row } {
  const named = registers.find((each) => each.name === name);
  if (named) return { file: named.file, row: rowOf(named.file, named.index) };
  const [, prefix, digits] = /^(U?[RP])(\d+)$/.exec(name.toUpperCase()) ?? [];
  const file = prefix as RegisterFile;
  if (Number(digits) < targetOf(arch).registers[file])
    return { file, row: rowOf(file, Number(digits)) };
  throw unknownName(
    'register',
    name,
    registers.map((each) => each.name),
  );
}

function requireInside(what: string, place: Dim3, size: Dim3): void {
  if (place.every((coordinate, axis) => coordinate < size[axis])) return;
  throw new InputError(`cannot trace: a size of ${size.join()} has no ${what} ${place.join()}`);
}

/** Called before an instruction runs, with the number of the warp's block. */
export type TraceProbe = (warp: Warp, block: number) => void;

/** The probes of each instruction that has any. */
export function probesFor(
  program: Program,
  shape: { readonly grid: Dim3; readonly block: Dim3 },
  { points, thread = [0, 0, 0], block = [0, 0, 0], onRecord }: TraceOptions,
): Map<number, TraceProbe[]> {
  requireInside('thread', thread, shape.block);
  requireInside('block', block, shape.grid);
  const [chosenThread, chosenBlock] = [numberOf(thread, shape.block), numberOf(block, shape.grid)];
  const [chosenWarp, lane] = [Math.floor(chosenThread / LANES), chosenThread % LANES];
  const probes = new Map<number, TraceProbe[]>();
  for (const { at, registers } of points) {
    const watched = registers.map((name) => ({ name, ...registerNamed(program, name) }));
    let visit = 0;
    const probe: TraceProbe = ({ number, flow, rows, index }, blockNumber) => {
      if (blockNumber !== chosenBlock || number !== chosenWarp || !((flow.active >>> lane) & 1))
        return;
      const values = watched.map(({ name, file, row }) => {
        return { name, bits: rows[row + lane] >>> 0, isPredicate: file.endsWith('P') };
      });
      onRecord({ at, address: program.instructions[index].address, visit: ++visit, values });
    };
    for (const index of instructionsAt(program, at))
      probes.set(index, [...(probes.get(index) ?? []), probe]);
  }
  return probes;
}
