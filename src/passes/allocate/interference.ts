/** Which registers must differ: each that is written, from all that are in use at that moment. */
import type { BasicBlock } from '../../ir/control-flow.js';
import { footprintOf } from '../../ir/dependences.js';
import { Liveness } from '../../ir/liveness.js';
import { registerOfId, RegisterSet } from '../../ir/register-set.js';
import type { RegisterFile } from '../../isa/operation.js';
import type { Machine } from '../../machine/machine.js';
import { groupBy } from '../../support/group.js';
import { walkScoreboard } from '../control/scoreboard.js';
import { controlOf, isWritten, type Draft } from '../draft.js';
import { isVirtual } from './variables.js';

/** The point at which most registers of a file are in use. */
export interface Peak {
  readonly index: number;
  readonly ids: readonly number[];
}

export interface Interference {
  /** By id. Only pairs with a virtual register in them are listed, and a pair may come twice. */
  readonly neighbours: readonly (readonly number[] | undefined)[];
  readonly peaks: ReadonlyMap<RegisterFile | 'CC', Peak>;
}

/**
 * What written control codes leave in flight as each instruction issues. We add no wait between
 * two written codes, so such a register stays taken until the author's own wait.
 */
function heldByWrittenCodes(draft: Draft, machine: Machine): Map<number, number[]> {
  const held = new Map<number, number[]>();
  if (!draft.instructions.some(isWritten)) return held;
  walkScoreboard(
    draft,
    machine,
    (index, board) => {
      const instruction = draft.instructions[index];
      const { waitMask } = controlOf(instruction);
      const stillOut = board.entries().filter(({ coveredBy }) => (coveredBy & waitMask) === 0);
      held.set(
        index,
        stillOut.map(({ register }) => register),
      );
    },
    isWritten,
  );
  return held;
}

/**
 * The instructions that only update what an earlier one of their block wrote, as an accumulator's
 * do. The register has been live since then, so they show nothing new.
 */
function updatesIn(draft: Draft, { start, end }: BasicBlock): Set<number> {
  const updates = new Set<number>();
  const written = new RegisterSet();
  for (let index = start; index < end; index++) {
    const { reads, writes } = footprintOf(draft.arch, draft.instructions[index].operation);
    if (writes.every((id) => written.has(id) && reads.includes(id))) updates.add(index);
    for (const id of writes) written.add(id);
  }
  return updates;
}

export function interferenceOf(draft: Draft, machine: Machine): Interference {
  const liveness = new Liveness(draft);
  const held = heldByWrittenCodes(draft, machine);
  const neighbours: number[][] = [];
  const peaks = new Map<RegisterFile | 'CC', Peak>();
  const files = new Map<number, RegisterFile | 'CC'>();
  const fileOf = (id: number): RegisterFile | 'CC' => {
    const file = files.get(id) ?? registerOfId(id).file;
    files.set(id, file);
    return file;
  };
  const separate = (id: number, others: readonly number[]): void => {
    for (const other of others) {
      if (other === id || !(isVirtual(id) || isVirtual(other))) continue;
      (neighbours[id] ??= []).push(other);
      (neighbours[other] ??= []).push(id);
    }
  };

  liveness.flow.blocks.forEach((extent, block) => {
    const updates = updatesIn(draft, extent);
    liveness.walkBackward(block, (index, liveAfter) => {
      if (updates.has(index)) return;
      const { writes } = footprintOf(draft.arch, draft.instructions[index].operation);
      const inUse = liveAfter.ids().concat(writes.filter((id) => !liveAfter.has(id)));
      for (const [file, written] of groupBy(writes, fileOf)) {
        const ids = inUse.filter((id) => fileOf(id) === file);
        if (ids.length >= (peaks.get(file)?.ids.length ?? 0)) peaks.set(file, { index, ids });
        const inFlight = held.get(index)?.filter((id) => fileOf(id) === file) ?? [];
        for (const id of written) separate(id, ids.concat(inFlight));
      }
    });
  });
  return { neighbours, peaks };
}
