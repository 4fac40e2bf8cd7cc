/**
 * Reads of registers that nothing has written.
 *
 * Two sets flow forward from the entry: what some path has written, and what every path has. A
 * guarded write counts as a write in both, since its readers usually share the guard.
 */
import { NEVER, type CheckedCode } from './code.js';
import type { Reporter } from './reporter.js';
import { type UnitUse } from './uses.js';
import { REGISTER_NUMBERS } from '../target/registers.js';

const WORDS = REGISTER_NUMBERS / 32;
type UnitSet = Int32Array;

function has(set: UnitSet, unit: number): boolean {
  return (set[unit >> 5] & (1 << (unit & 31))) !== 0;
}

function addWrites(set: UnitSet, code: CheckedCode, index: number): void {
  const { writes, guard } = code.facts[index];
  if (guard === NEVER) return;
  for (const { first, end } of writes) {
    for (let unit = first; unit < end; unit++) set[unit >> 5] |= 1 << (unit & 31);
  }
}

/** One set per block, in one allocation. */
function setsFor({ flow }: CheckedCode, fill: number): UnitSet[] {
  const words = new Int32Array(flow.blocks.length * WORDS).fill(fill);
  return flow.blocks.map((_, block) => words.subarray(block * WORDS, (block + 1) * WORDS));
}

function writesByBlock(code: CheckedCode): UnitSet[] {
  const sets = setsFor(code, 0);
  for (const block of code.flow.order) {
    const { start, end, transfer } = code.flow.blocks[block];
    for (let index = start; index < end; index++) addWrites(sets[block], code, index);
    if (transfer?.kind === 'opaque-call') sets[block].fill(-1);
  }
  return sets;
}

/** What is written at the start of each block, on some path or on every path. */
function solve(code: CheckedCode, written: readonly UnitSet[], paths: 'some' | 'every'): UnitSet[] {
  const { blocks, order } = code.flow;
  const before = setsFor(code, paths === 'some' ? 0 : -1);
  before[0].fill(0);
  for (let changed = true; changed;) {
    changed = false;
    for (const block of order) {
      for (const next of blocks[block].successors) {
        // A callee's summary mixes all its callers, but what this caller wrote is still there.
        const caller = blocks[next - 1]?.transfer?.kind === 'call' ? next - 1 : block;
        for (let word = 0; word < WORDS; word++) {
          const own = before[block][word] | written[block][word];
          const after = own | before[caller][word] | written[caller][word];
          const old = before[next][word];
          before[next][word] = paths === 'some' ? old | after : old & after;
          changed ||= before[next][word] !== old;
        }
      }
    }
  }
  return before;
}

function report(reporter: Reporter, at: number, use: UnitUse, unit: number, never: boolean): void {
  const register = { file: use.access.file, index: use.access.index + unit - use.first };
  const name = reporter.register(register, at);
  reporter.add({
    kind: 'uninitialised',
    severity: 'warning',
    at,
    register,
    message: never
      ? `${name} is read, but never written before`
      : `${name} is read, but on some path it is never written before`,
    notes: [
      'a register starts out with whatever an earlier warp left in it',
      `write it ${never ? 'first' : 'on every path'}, or use a zero register if the value does not matter`,
    ],
  });
}

export function checkInitialised(code: CheckedCode, reporter: Reporter): void {
  if (code.flow.order.length === 0) return;
  const written = writesByBlock(code);
  const onSome = solve(code, written, 'some');
  const onEvery = solve(code, written, 'every');
  const reported = new Uint8Array(REGISTER_NUMBERS);
  for (const block of code.flow.order.toSorted((a, b) => a - b)) {
    const { start, end } = code.flow.blocks[block];
    const surely = onEvery[block];
    function checkRead(at: number, use: UnitUse): void {
      for (let unit = use.first; unit < use.end; unit++) {
        if (has(surely, unit) || reported[unit]) continue;
        reported[unit] = 1;
        report(reporter, at, use, unit, !has(onSome[block], unit));
      }
    }
    for (let index = start; index < end; index++) {
      if (code.facts[index].guard === NEVER) continue;
      for (const use of code.facts[index].reads) checkRead(index, use);
      addWrites(surely, code, index);
    }
  }
}
