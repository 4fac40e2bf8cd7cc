/**
 * How many cycles must pass between the issue of two instructions that touch one register.
 *
 * Each table is looked up by register file, then by the earlier instruction, then by the later.
 * An instruction is tried under its most exact name first: its class with the operand's role
 * (`wide.low`), its class, its group, and last `any`. A guard predicate is read as `guard`.
 */
import { ACCESS_FILES, GUARD_OPERAND, type Access } from '../isa/effects.js';
import { createMemo } from '../isa/memo.js';
import { isPredicate, type Operation } from '../isa/operation.js';
import type { DistanceTable } from './description.js';
import { classOf, type Machine, type OpcodeClass } from './machine.js';

/** Of D, A, B and C, in `D = A * B + C`. */
const ADDEND_POSITION = 3;

function isAddend({ operands }: Operation, access: Access): boolean {
  let values = 0;
  for (let position = 0; position < access.operand; position++) {
    if (!isPredicate(operands[position])) values++;
  }
  return values === ADDEND_POSITION;
}

/** An operand as the tables name it, most exact name first. */
type Names = readonly string[];
type NamesByRole = Record<'low' | 'high' | 'plain' | 'guard' | 'lowAddend' | 'highAddend', Names>;

const knownNames = createMemo<NamesByRole>();

function namesOf(own: OpcodeClass): NamesByRole {
  let names = knownNames.get(own);
  if (names === undefined) {
    const { name } = own;
    const plain = [name, own.group ?? 'any', 'any'];
    names = {
      plain,
      low: [`${name}.low`, ...plain],
      high: [`${name}.high`, ...plain],
      guard: [`${name}.guard`, 'guard', 'any'],
      lowAddend: [`${name}.addend.low`, `${name}.addend`, ...plain],
      highAddend: [`${name}.addend.high`, `${name}.addend`, ...plain],
    };
    knownNames.set(own, names);
  }
  return names;
}

export function writerNames(own: OpcodeClass, write: Access, register: number): Names {
  return register === write.index ? namesOf(own).low : namesOf(own).high;
}

export function readerNames(
  own: OpcodeClass,
  reader: Operation,
  read: Access,
  register: number,
): Names {
  const names = namesOf(own);
  if (read.operand === GUARD_OPERAND) return names.guard;
  if (!isAddend(reader, read)) return names.plain;
  return register === read.index ? names.lowAddend : names.highAddend;
}

/** The entry under the first of the names that has one. */
function entryFor<Entry>(
  entries: Record<string, Entry> | undefined,
  names: Names,
): Entry | undefined {
  if (entries === undefined) return undefined;
  for (const name of names) {
    const entry = entries[name];
    if (entry !== undefined) return entry;
  }
  return undefined;
}

function lookUp(
  table: DistanceTable,
  file: string,
  earlier: Names,
  later: Names,
): number | undefined {
  return entryFor(entryFor(table[file], earlier), later);
}

/**
 * Double precision and early matrix products have a fixed latency on some chips of a family and a varying
 * one on others. A cubin runs on all of them, so those classes need a barrier and their distances.
 */
function isTimed(machine: Machine, own: OpcodeClass): boolean {
  return own.completion === 'fixed' || own.name in (machine.readAfterWrite.R ?? {});
}

function changeOf(own: OpcodeClass): number {
  return own.completion === 'fixed' ? own.latencyChange : 0;
}

/** The largest distance over the registers that two accesses share, or 0 if they share none. */
function overShared(first: Access, second: Access, distance: (register: number) => number): number {
  if (first.file !== second.file) return 0;
  const end = Math.min(first.index + first.count, second.index + second.count);
  let longest = 0;
  for (let register = Math.max(first.index, second.index); register < end; register++) {
    longest = Math.max(longest, distance(register));
  }
  return longest;
}

/**
 * Cycles from the producer's issue until the consumer may issue and read what it wrote. Where the
 * producer's completion is not fixed, its barrier is needed as well.
 */
export function minimumDistance(
  machine: Machine,
  producer: Operation,
  write: Access,
  consumer: Operation,
  read: Access,
): number {
  const writer = classOf(machine, producer);
  const reader = classOf(machine, consumer);
  return overShared(write, read, (register) => {
    if (!isTimed(machine, writer)) return 1;
    const earlier = writerNames(writer, write, register);
    const later = readerNames(reader, consumer, read, register);
    const listed = lookUp(machine.readAfterWrite, write.file, earlier, later);
    if (listed === undefined) return writer.completion === 'fixed' ? writer.latency : 1;
    return Math.max(1, listed + changeOf(writer));
  });
}

/** Cycles until a second write is sure to land after a first one of fixed latency. */
export function rewriteDistance(
  machine: Machine,
  producer: Operation,
  write: Access,
  rewriter: Operation,
  rewrite: Access,
): number {
  const first = classOf(machine, producer);
  const second = classOf(machine, rewriter);
  return overShared(write, rewrite, (register) => {
    if (!isTimed(machine, first)) return 1;
    const earlier = writerNames(first, write, register);
    const later = writerNames(second, rewrite, register);
    const listed = lookUp(machine.writeAfterWrite, write.file, earlier, later) ?? 1;
    return Math.max(Math.min(1, listed), listed + changeOf(first) - changeOf(second));
  });
}

/** Cycles until a source may be overwritten. A reader that reads late needs its barrier as well. */
export function overwriteDistance(
  machine: Machine,
  reader: Operation,
  read: Access,
  writer: Operation,
  write: Access,
): number {
  return overShared(read, write, (register) => {
    const earlier = readerNames(classOf(machine, reader), reader, read, register);
    const later = writerNames(classOf(machine, writer), write, register);
    return lookUp(machine.writeAfterRead, read.file, earlier, later) ?? 0;
  });
}

/** The largest figure in any row for one register file that can apply to the class. */
function largestIn(table: DistanceTable, file: string, own: OpcodeClass): number {
  const rows = table[file] ?? {};
  const byRole = Object.keys(rows).filter((name) => name.startsWith(`${own.name}.`));
  const applicable = [
    entryFor(rows, namesOf(own).plain) ?? {},
    ...byRole.map((name) => rows[name]),
  ];
  return Math.max(0, ...applicable.flatMap((row) => Object.values(row)));
}

type CyclesByFile = Readonly<Record<Access['file'], number>>;

/** No distance from a result of the class, and none from one of its sources, is longer. */
export interface Horizons {
  readonly written: CyclesByFile;
  readonly read: CyclesByFile;
}

function byFile(cycles: (file: Access['file']) => number): CyclesByFile {
  return Object.fromEntries(ACCESS_FILES.map((file) => [file, cycles(file)])) as CyclesByFile;
}

function longestAfterWrite(machine: Machine, own: OpcodeClass, file: string): number {
  if (!isTimed(machine, own)) return 1;
  const tables = [machine.readAfterWrite, machine.writeAfterWrite];
  const listed = Math.max(...tables.map((table) => largestIn(table, file, own)));
  return Math.max(own.completion === 'fixed' ? own.latency : 1, listed + changeOf(own));
}

const knownHorizons = createMemo<Horizons>();

export function horizonsOf(machine: Machine, own: OpcodeClass): Horizons {
  let horizons = knownHorizons.get(own);
  if (horizons === undefined) {
    horizons = {
      written: byFile((file) => longestAfterWrite(machine, own, file)),
      read: byFile((file) => largestIn(machine.writeAfterRead, file, own)),
    };
    knownHorizons.set(own, horizons);
  }
  return horizons;
}

/** No distance from this producer's results, in one register file or in any, is longer. */
export function longestDistance(
  machine: Machine,
  producer: Operation,
  file?: Access['file'],
): number {
  const { written } = horizonsOf(machine, classOf(machine, producer));
  return file === undefined ? Math.max(...Object.values(written)) : written[file];
}

/** No `overwriteDistance` from this reader's sources in one register file is longer. */
export function longestHold(machine: Machine, reader: Operation, file: Access['file']): number {
  return horizonsOf(machine, classOf(machine, reader)).read[file];
}
