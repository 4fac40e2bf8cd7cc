/** Which instructions of a straight run must stay in order, and how far apart. */
import type { Arch } from '../target/arch.js';
import { effectsOf } from '../encoding/effects.js';
import type { Access } from '../target/access.js';
import { createMemo } from '../support/memo.js';
import type { Operation } from '../target/operation.js';
import { dependencesOf, overlap, type HazardKind } from '../target/latencies.js';
import { safeGap, type ReasonedGap } from '../target/gap-rules.js';
import type { Machine } from '../target/machine.js';
import { isGeneral, registerId } from './register-set.js';
import { appendTo } from '../support/group.js';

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

/** The general registers that it reads, then those that it writes. */
export function generalRegistersOf(arch: Arch, operation: Operation): number[] {
  const { reads, writes } = footprintOf(arch, operation);
  return [...reads, ...writes].filter(isGeneral);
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

/** The register that keeps two instructions furthest apart. A scoreboard may be needed as well. */
export interface RegisterHazard extends ReasonedGap {
  readonly kind: HazardKind;
  /** A register id. */
  readonly register: number;
}

export function hazardBetween(
  machine: Machine,
  earlier: Operation,
  later: Operation,
): RegisterHazard | undefined {
  const first = effectsOf(machine.arch, earlier);
  const second = effectsOf(machine.arch, later);
  let worst: RegisterHazard | undefined;
  const measure = (kind: HazardKind, before: readonly Access[], after: readonly Access[]): void => {
    for (const a of before) {
      for (const b of after) {
        if (!overlap(a, b)) continue;
        const touches = [
          { operation: earlier, access: a },
          { operation: later, access: b, reads: second.reads },
        ] as const;
        for (const dependence of dependencesOf(machine, kind, ...touches)) {
          const { cycles, basis } = safeGap(machine, dependence);
          if (worst !== undefined && cycles <= worst.cycles) continue;
          worst = { kind, cycles, basis, register: registerId(a.file, Math.max(a.index, b.index)) };
        }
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
    for (const id of reads) appendTo(readersSince, id, position);
    for (const id of writes) {
      lastWriter.set(id, position);
      readersSince.delete(id);
    }
  });
}
