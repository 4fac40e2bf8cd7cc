/**
 * How many cycles must pass between the issue of two instructions that touch one register.
 *
 * Each table is looked up by register file, then by the earlier instruction, then by the later.
 * An instruction is tried under its most exact name first: its class with the operand's role
 * (`wide.low`), its class, its group, and last `any`. A guard predicate is read as `guard`.
 */
import { GUARD_OPERAND, type Access } from '../isa/effects.js';
import type { Operation } from '../isa/operation.js';
import type { DistanceTable } from './description.js';
import { classOf, type Machine, type OpcodeClass } from './machine.js';

/** Of D, A, B and C, in `D = A * B + C`. */
const ADDEND_POSITION = 3;

function isAddend(operation: Operation, access: Access): boolean {
  const before = operation.operands.slice(0, Math.max(0, access.operand));
  const values = before.filter((each) => !(each.kind === 'register' && each.file.endsWith('P')));
  return values.length === ADDEND_POSITION;
}

export function writerNames(own: OpcodeClass, write: Access, register: number): string[] {
  const half = register === write.index ? 'low' : 'high';
  return [`${own.name}.${half}`, own.name, own.group ?? 'any', 'any'];
}

export function readerNames(
  own: OpcodeClass,
  reader: Operation,
  read: Access,
  register: number,
): string[] {
  const names = [own.name, own.group ?? 'any', 'any'];
  if (read.operand === GUARD_OPERAND) return [`${own.name}.guard`, 'guard', 'any'];
  if (!isAddend(reader, read)) return names;
  const half = register === read.index ? 'low' : 'high';
  return [`${own.name}.addend.${half}`, `${own.name}.addend`, ...names];
}

function lookUp(
  table: DistanceTable,
  file: string,
  earlier: readonly string[],
  later: readonly string[],
): number | undefined {
  const rows = table[file] ?? {};
  const row = rows[earlier.find((name) => name in rows) ?? 'any'] ?? {};
  return row[later.find((name) => name in row) ?? 'any'];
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

/** For each register file, the largest figure in any row that can apply to the class. */
function largestByFile(table: DistanceTable, own: OpcodeClass): Map<string, number> {
  const entries = Object.entries(table).map(([file, rows]): [string, number] => {
    const general = [own.name, own.group ?? 'any'].find((name) => name in rows) ?? 'any';
    const names = Object.keys(rows).filter((name) => name.startsWith(`${own.name}.`));
    const figures = [...names, general].flatMap((name) => Object.values(rows[name] ?? {}));
    return [file, Math.max(0, ...figures)];
  });
  return new Map(entries);
}

const largest = new WeakMap<OpcodeClass, Record<'written' | 'read', Map<string, number>>>();

function boundsOf(
  machine: Machine,
  own: OpcodeClass,
): Record<'written' | 'read', Map<string, number>> {
  let bounds = largest.get(own);
  if (bounds === undefined) {
    const written = largestByFile(machine.readAfterWrite, own);
    for (const [file, cycles] of largestByFile(machine.writeAfterWrite, own)) {
      written.set(file, Math.max(cycles, written.get(file) ?? 0));
    }
    bounds = { written, read: largestByFile(machine.writeAfterRead, own) };
    largest.set(own, bounds);
  }
  return bounds;
}

/** No distance from this producer's results, in one register file or in any, is longer. */
export function longestDistance(
  machine: Machine,
  producer: Operation,
  file?: Access['file'],
): number {
  const own = classOf(machine, producer);
  if (!isTimed(machine, own)) return 1;
  const { written } = boundsOf(machine, own);
  const listed = file === undefined ? Math.max(0, ...written.values()) : (written.get(file) ?? 0);
  return Math.max(own.completion === 'fixed' ? own.latency : 1, listed + changeOf(own));
}

/** No `overwriteDistance` from this reader's sources in one register file is longer. */
export function longestHold(machine: Machine, reader: Operation, file: Access['file']): number {
  return boundsOf(machine, classOf(machine, reader)).read.get(file) ?? 0;
}
