/** The registers of all files, numbered in one sequence so that an overlap is a comparison. */
import type { Arch } from '../target/arch.js';
import { effectsOf } from '../encoding/effects.js';
import { GUARD_OPERAND, type Access } from '../target/access.js';
import { createMemo } from '../support/memo.js';
import type { Operation } from '../target/operation.js';
import { registerNumber } from '../target/registers.js';

/** An access to the units from `first` up to but not including `end`. */
export interface UnitUse {
  readonly access: Access;
  readonly first: number;
  readonly end: number;
  /** Uses that overlap have a bit in common here, so most pairs are ruled out by one test. */
  readonly sketch: number;
}

const GENERAL_SKETCH_BITS = 26;
const OTHER_SKETCH_BITS = 6;

function sketchOf({ file, index, count }: Access): number {
  let sketch = 0;
  for (let each = index; each < index + count; each++) {
    const bit =
      file === 'R' ? each % GENERAL_SKETCH_BITS : GENERAL_SKETCH_BITS + (each % OTHER_SKETCH_BITS);
    sketch |= 1 << bit;
  }
  return sketch;
}

const knownUses = createMemo<UnitUse>();

function toUse(access: Access): UnitUse {
  let use = knownUses.get(access);
  if (use === undefined) {
    const first = registerNumber(access.file, access.index);
    use = { access, first, end: first + access.count, sketch: sketchOf(access) };
    knownUses.set(access, use);
  }
  return use;
}

/** Convergence barriers and scoreboards are left out: the hardware orders their uses itself. */
function isChecked({ file }: Access): boolean {
  return file !== 'B' && file !== 'SB';
}

function toUses(accesses: readonly Access[]): UnitUse[] {
  return (accesses.every(isChecked) ? accesses : accesses.filter(isChecked)).map(toUse);
}

export function usesOf(arch: Arch, operation: Operation): { reads: UnitUse[]; writes: UnitUse[] } {
  const { reads, writes } = effectsOf(arch, operation);
  return { reads: toUses(reads), writes: toUses(writes) };
}

export function overlaps(one: UnitUse, other: UnitUse): boolean {
  return one.first < other.end && other.first < one.end;
}

export function contains(outer: UnitUse, inner: UnitUse): boolean {
  return outer.first <= inner.first && inner.end <= outer.end;
}

/** The first of the uses that overlaps another. */
export function findOverlap(uses: readonly UnitUse[], other: UnitUse): UnitUse | undefined {
  for (const use of uses) if (overlaps(use, other)) return use;
  return undefined;
}

/** The lowest register that two overlapping uses share, as an index in its own file. */
export function sharedRegister(one: UnitUse, other: UnitUse): number {
  return Math.max(one.access.index, other.access.index);
}

export function isGuardUse({ access }: UnitUse): boolean {
  return access.operand === GUARD_OPERAND;
}
