/** Which instructions of a straight run must stay in order, and how far apart. */
import type { Arch } from '../isa/arch.js';
import { effectsOf, type Access } from '../isa/effects.js';
import { createMemo } from '../isa/memo.js';
import type { Operation } from '../isa/operation.js';
import { minimumDistance, overwriteDistance, rewriteDistance } from '../machine/distances.js';
import type { Machine } from '../machine/machine.js';
import { registerId } from './register-set.js';

/** The registers that an instruction touches, as ids from `registerId`. */
export interface Footprint {
  readonly reads: readonly number[];
  readonly writes: readonly number[];
}

export function idsOf(accesses: readonly Access[]): number[] {
  const ids: number[] = [];
  for (const { file, index, count } of accesses) {
    for (let offset = 0; offset < count; offset++) ids.push(registerId(file, index + offset));
  }
  return ids;
}

const footprints = createMemo<Footprint>();

export function footprintOf(arch: Arch, operation: Operation): Footprint {
  const effects = effectsOf(arch, operation);
  let footprint = footprints.get(effects);
  if (footprint === undefined) {
    footprint = { reads: idsOf(effects.reads), writes: idsOf(effects.writes) };
    footprints.set(effects, footprint);
  }
  return footprint;
}

export type HazardKind = 'read-after-write' | 'write-after-write' | 'write-after-read';

/** The register that keeps two instructions furthest apart. */
export interface Hazard {
  readonly kind: HazardKind;
  /** From the issue of the earlier one to that of the later. A barrier may be needed as well. */
  readonly cycles: number;
  /** A register id. */
  readonly register: number;
}

const DISTANCES = {
  'read-after-write': minimumDistance,
  'write-after-write': rewriteDistance,
  'write-after-read': overwriteDistance,
};

export function overlap(a: Access, b: Access): boolean {
  return a.index < b.index + b.count && b.index < a.index + a.count && a.file === b.file;
}

export function hazardBetween(
  machine: Machine,
  earlier: Operation,
  later: Operation,
): Hazard | undefined {
  const first = effectsOf(machine.arch, earlier);
  const second = effectsOf(machine.arch, later);
  let worst: Hazard | undefined;
  const measure = (kind: HazardKind, before: readonly Access[], after: readonly Access[]): void => {
    for (const a of before) {
      for (const b of after) {
        if (!overlap(a, b)) continue;
        const cycles = DISTANCES[kind](machine, earlier, a, later, b);
        if (worst !== undefined && cycles <= worst.cycles) continue;
        worst = { kind, cycles, register: registerId(a.file, Math.max(a.index, b.index)) };
      }
    }
  };
  measure('read-after-write', first.writes, second.reads);
  measure('write-after-write', first.writes, second.writes);
  measure('write-after-read', first.reads, second.writes);
  return worst;
}

/** Calls back with positions in the run. The same pair may come more than once. */
export type DependenceVisitor = (earlier: number, later: number) => void;

/** Visits enough pairs that every register dependence follows from them. */
export function visitRegisterDependences(
  run: readonly Footprint[],
  visit: DependenceVisitor,
): void {
  const lastWriter = new Map<number, number>();
  const readersSince = new Map<number, number[]>();
  run.forEach(({ reads, writes }, position) => {
    for (const id of [...reads, ...writes]) {
      const writer = lastWriter.get(id);
      if (writer !== undefined) visit(writer, position);
    }
    for (const id of writes) readersSince.get(id)?.forEach((reader) => visit(reader, position));
    for (const id of reads) {
      const readers = readersSince.get(id);
      if (readers) readers.push(position);
      else readersSince.set(id, [position]);
    }
    for (const id of writes) {
      lastWriter.set(id, position);
      readersSince.delete(id);
    }
  });
}
