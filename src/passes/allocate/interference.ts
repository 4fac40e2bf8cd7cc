/** Which registers must differ: each that is written, from all that are in use at that moment. */
import { controlFlowOf } from '../../ir/control-flow.js';
import { footprintOf } from '../../ir/dependences.js';
import { Liveness } from '../../ir/liveness.js';
import { registerOfId } from '../../ir/register-set.js';
import type { RegisterFile } from '../../target/operation.js';
import type { Machine } from '../../target/machine.js';
import { groupBy } from '../../support/group.js';
import { walkScoreboard, type Scoreboard } from '../control/scoreboard.js';
import { controlOf, isWritten, type Draft } from '../draft.js';
import { separationsFromLimits, separationsFromProducts, type Separation } from './shared-lives.js';
import { isVirtual } from './variables.js';

/** The point at which most registers of a file are in use. */
export interface Peak {
  readonly index: number;
  readonly ids: readonly number[];
}

export interface Interference {
  /** By id. Only pairs with a virtual register in them are listed. */
  readonly neighbours: readonly (ReadonlySet<number> | undefined)[];
  readonly peaks: ReadonlyMap<RegisterFile | 'CC', Peak>;
}

/**
 * What written control codes leave in flight as each instruction issues. We add no wait between
 * two written codes, so such a register stays taken until the author's own wait.
 */
function heldByWrittenCodes(
  draft: Draft,
  machine: Machine,
  fresh: Uint8Array,
): Map<number, number[]> {
  const held = new Map<number, number[]>();
  if (!draft.instructions.some(isWritten)) return held;
  const visit = (index: number, board: Scoreboard): void => {
    if (!fresh[index]) return;
    const { waitMask } = controlOf(draft.instructions[index]);
    const stillOut = board.entries().filter(({ coveredBy }) => (coveredBy & waitMask) === 0);
    const ids = stillOut.map(({ register }) => register);
    held.set(index, ids);
  };
  walkScoreboard(draft, machine, visit, isWritten);
  return held;
}

/**
 * Marks the instructions that write something new. The others only update what an earlier one of
 * their block wrote, as an accumulator's do, and that register has been live since then.
 */
function freshWrites(draft: Draft): Uint8Array {
  const fresh = new Uint8Array(draft.instructions.length);
  for (const { start, end } of controlFlowOf(draft).blocks) {
    const written = new Set<number>();
    for (let index = start; index < end; index++) {
      const { reads, writes } = footprintOf(draft.arch, draft.instructions[index].operation);
      if (writes.every((id) => written.has(id) && reads.includes(id))) continue;
      fresh[index] = 1;
      for (const id of writes) written.add(id);
    }
  }
  return fresh;
}

/** `further` separations are added to those that follow from the lives of one thread's values. */
export function interferenceOf(
  draft: Draft,
  machine: Machine,
  further: readonly Separation[] = [],
): Interference {
  const liveness = new Liveness(draft);
  const fresh = freshWrites(draft);
  const held = heldByWrittenCodes(draft, machine, fresh);
  const neighbours: Set<number>[] = [];
  const peaks = new Map<RegisterFile | 'CC', Peak>();
  const files: (RegisterFile | 'CC')[] = [];
  const fileOf = (id: number): RegisterFile | 'CC' => (files[id] ??= registerOfId(id).file);
  const separate = (id: number, others: readonly number[]): void => {
    const own = (neighbours[id] ??= new Set());
    (isVirtual(id) ? others : others.filter(isVirtual)).forEach((other) => {
      if (other === id || own.has(other)) return;
      own.add(other);
      (neighbours[other] ??= new Set()).add(id);
    });
  };

  for (const block of liveness.flow.blocks.keys()) {
    liveness.walkBackward(block, (index, liveAfter) => {
      if (!fresh[index]) return;
      const { writes } = footprintOf(draft.arch, draft.instructions[index].operation);
      const inUse = liveAfter.ids().concat(writes.filter((id) => !liveAfter.has(id)));
      groupBy(writes, fileOf).forEach((written, file) => {
        const isOfFile = (id: number): boolean => (files[id] ?? fileOf(id)) === file;
        const ids = inUse.filter(isOfFile);
        if (ids.length >= (peaks.get(file)?.ids.length ?? 0)) peaks.set(file, { index, ids });
        const taken = ids.concat(held.get(index)?.filter(isOfFile) ?? []);
        for (const id of written) separate(id, taken);
      });
    });
  }
  const separations = further.concat(
    separationsFromProducts(draft),
    separationsFromLimits(draft, liveness),
  );
  for (const [written, inUse] of separations) {
    for (const id of written) {
      const rivals = inUse.filter((other) => fileOf(other) === fileOf(id));
      separate(id, rivals);
    }
  }
  return { neighbours, peaks };
}
