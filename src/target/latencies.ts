/**
 * How many cycles must pass between the issue of two instructions that touch one register.
 *
 * Each table is looked up by register file, then by the earlier instruction, then by the later.
 * An instruction is tried under its most exact name first: its class with the operand's role
 * (`wide.low`), its class, its group, and last `any`. A guard predicate is read as `guard`.
 */
import { ACCESS_FILES, type Access } from './access.js';
import { memoisedPerObject } from '../support/memo.js';
import type { Operation } from './operation.js';
import type { LatencyTable, LatencyTables } from './description.js';
import { classOf, type Machine, type OpcodeClass } from './machine.js';
import { readRole, writeRole, type OperandRole } from './operand-names.js';

export type HazardKind = 'read-after-write' | 'write-after-write' | 'write-after-read';

/** One instruction's part in a hazard. */
export interface Side {
  readonly class: OpcodeClass;
  readonly role: OperandRole;
}

/** Two instructions that touch one register, in all that their timing depends on. */
export interface Dependence {
  readonly kind: HazardKind;
  readonly file: Access['file'];
  readonly earlier: Side;
  readonly later: Side;
  /** Of a second write: its instruction reads the register too, or either guard may switch it off. */
  readonly variant?: 'updating' | 'guarded';
}

/** An operand as the tables name it, most exact name first. */
type Names = readonly string[];

function namesOf({ class: own, role }: Side, reads: boolean): Names {
  const { name } = own;
  const plain = [name, own.group ?? 'any', 'any'];
  switch (role) {
    case 'plain':
      return reads ? plain : [`${name}.low`, ...plain];
    case 'high':
      return [`${name}.high`, ...plain];
    case 'guard':
      return ['guard', 'any'];
    case 'address':
      return plain;
    case 'constant':
      return ['constant', ...plain];
    case 'addend':
      return [`${name}.addend.low`, `${name}.addend`, ...plain];
    case 'addendHigh':
      return [`${name}.addend.high`, `${name}.addend`, ...plain];
  }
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

const TABLE_NAMES = {
  'read-after-write': 'readAfterWrite',
  'write-after-write': 'writeAfterWrite',
  'write-after-read': 'writeAfterRead',
} as const;

/**
 * Double precision and early matrix products have a fixed latency on some chips of a family and a varying
 * one on others. A cubin runs on all of them, so those classes need a scoreboard and their latencies.
 */
export function isTimed(machine: Machine, own: OpcodeClass): boolean {
  if (own.completion === 'fixed') return true;
  return !own.scoreboardSuffices && own.name in (machine.readAfterWrite.R ?? {});
}

/** What an overridden latency adds to each latency from the class's results. */
export function changeOf(own: OpcodeClass): number {
  return own.completion === 'fixed' ? own.latencyChange : 0;
}

/** The tables' own figure, before any override. */
export function listedLatency(
  machine: Machine,
  tables: LatencyTables,
  { kind, file, earlier, later }: Dependence,
): number | undefined {
  const afterRead = kind === 'write-after-read';
  if (!afterRead && !isTimed(machine, earlier.class)) return undefined;
  const row = entryFor(tables[TABLE_NAMES[kind]][file], namesOf(earlier, afterRead));
  return entryFor(row, namesOf(later, kind === 'read-after-write'));
}

/** Moves a figure for the stock chip by the latencies that the user changed. */
export function overridden(cycles: number, { kind, earlier, later }: Dependence): number {
  if (kind === 'write-after-read') return cycles;
  const quickerRewrite = kind === 'write-after-write' ? Math.min(0, changeOf(later.class)) : 0;
  return Math.max(Math.min(1, cycles), cycles + changeOf(earlier.class) - quickerRewrite);
}

/** By the machine's own tables, or by others. A class that is not timed needs a scoreboard instead. */
export function knownLatency(
  machine: Machine,
  dependence: Dependence,
  tables: LatencyTables = machine,
): number {
  const { kind, earlier } = dependence;
  const listed = listedLatency(machine, tables, dependence);
  if (listed !== undefined) return overridden(listed, dependence);
  if (kind === 'write-after-read') return 0;
  const isFixedResult = kind === 'read-after-write' && earlier.class.completion === 'fixed';
  return isFixedResult ? earlier.class.latency : 1;
}

export function overlap(a: Access, b: Access): boolean {
  return a.index < b.index + b.count && b.index < a.index + a.count && a.file === b.file;
}

/** One operand of one instruction. */
export interface Touch {
  readonly operation: Operation;
  readonly access: Access;
  /** All that the instruction reads, where this is a second write. */
  readonly reads?: readonly Access[];
}

function sideOf(machine: Machine, touch: Touch, register: number, reads: boolean): Side {
  const own = classOf(machine, touch.operation);
  const role = reads
    ? readRole(own, touch.operation, touch.access, register)
    : writeRole(own, touch.access, register);
  return { class: own, role };
}

/** The ways in which two overlapping operands depend on each other: a vector's first register, and the rest. */
export function dependencesOf(
  machine: Machine,
  kind: HazardKind,
  first: Touch,
  second: Touch,
): Dependence[] {
  const [a, b] = [first.access, second.access];
  const start = Math.max(a.index, b.index);
  const end = a.file === b.file ? Math.min(a.index + a.count, b.index + b.count, start + 2) : 0;
  const mayBeOff = first.operation.guard !== undefined || second.operation.guard !== undefined;
  const updates = second.reads?.some((read) => overlap(read, a));
  const rewrite = updates ? 'updating' : mayBeOff ? 'guarded' : undefined;
  const variant = kind === 'write-after-write' ? rewrite : undefined;
  const found: Dependence[] = [];
  for (let register = start; register < end; register++) {
    const earlier = sideOf(machine, first, register, kind === 'write-after-read');
    const later = sideOf(machine, second, register, kind === 'read-after-write');
    if (found[0]?.earlier.role === earlier.role && found[0].later.role === later.role) break;
    found.push({ kind, file: a.file, earlier, later, variant });
  }
  return found;
}

/**
 * Cycles from the producer's issue until the consumer may issue and read what it wrote. Where the
 * producer's completion is not fixed, its scoreboard is needed as well.
 */
export function knownResultLatency(
  machine: Machine,
  producer: Operation,
  write: Access,
  consumer: Operation,
  read: Access,
): number {
  const first = { operation: producer, access: write };
  const all = dependencesOf(machine, 'read-after-write', first, {
    operation: consumer,
    access: read,
  });
  return Math.max(0, ...all.map((each) => knownLatency(machine, each)));
}

/** The largest figure in any row for one register file that can apply to the class, but for `ignored` columns. */
export function largestIn(
  table: LatencyTable,
  file: string,
  own: OpcodeClass,
  ignored: readonly string[] = [],
): number {
  const rows = table[file] ?? {};
  const byRole = Object.keys(rows).filter((name) => name.startsWith(`${own.name}.`));
  const applicable = [
    entryFor(rows, namesOf({ class: own, role: 'plain' }, true)) ?? {},
    ...byRole.map((name) => rows[name]),
  ];
  const entries = applicable.flatMap((row) => Object.entries(row));
  return Math.max(0, ...entries.map(([later, cycles]) => (ignored.includes(later) ? 0 : cycles)));
}

type CyclesByFile = Readonly<Record<Access['file'], number>>;

/** No latency from a result of the class, and none from one of its sources, is longer. */
export interface Horizons {
  readonly written: CyclesByFile;
  readonly read: CyclesByFile;
}

export function byFile(cycles: (file: Access['file']) => number): CyclesByFile {
  return Object.fromEntries(ACCESS_FILES.map((file) => [file, cycles(file)])) as CyclesByFile;
}

function longestAfterWrite(machine: Machine, own: OpcodeClass, file: string): number {
  if (!isTimed(machine, own)) return 1;
  const tables = [machine.readAfterWrite, machine.writeAfterWrite];
  const listed = Math.max(...tables.map((table) => largestIn(table, file, own)));
  return Math.max(own.completion === 'fixed' ? own.latency : 1, listed + changeOf(own));
}

export const horizonsOf = memoisedPerObject((machine: Machine, own: OpcodeClass): Horizons => ({
  written: byFile((file) => longestAfterWrite(machine, own, file)),
  read: byFile((file) => largestIn(machine.writeAfterRead, file, own)),
}));

/** No latency from this producer's results, in one register file or in any, is longer. */
export function longestLatency(
  machine: Machine,
  producer: Operation,
  file?: Access['file'],
): number {
  const { written } = horizonsOf(machine, classOf(machine, producer));
  return file === undefined ? Math.max(...Object.values(written)) : written[file];
}
