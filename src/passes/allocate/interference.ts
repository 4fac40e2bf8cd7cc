/** Which registers must differ: each that is written, from all that are in use at that moment. */
import { footprintOf } from '../../ir/dependences.js';
import { Liveness } from '../../ir/liveness.js';
import { registerOfId } from '../../ir/register-set.js';
import type { RegisterFile } from '../../isa/operation.js';
import type { Machine } from '../../machine/machine.js';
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

export function interferenceOf(draft: Draft, machine: Machine): Interference {
  const liveness = new Liveness(draft);
  const held = heldByWrittenCodes(draft, machine);
  const neighbours: number[][] = [];
  const peaks = new Map<RegisterFile | 'CC', Peak>();
  const files: (RegisterFile | 'CC')[] = [];
  const virtual: boolean[] = [];
  const fileOf = (id: number): RegisterFile | 'CC' => {
    virtual[id] ??= isVirtual(id);
    return (files[id] ??= registerOfId(id).file);
  };

  const separate = (id: number, others: readonly number[]): void => {
    const own = (neighbours[id] ??= []);
    for (const other of others) {
      if (other === id || !(virtual[id] || virtual[other])) continue;
      own.push(other);
      (neighbours[other] ??= []).push(id);
    }
  };
  for (const block of liveness.flow.blocks.keys()) {
    liveness.walkBackward(block, (index, liveAfter) => {
      const { writes } = footprintOf(draft.arch, draft.instructions[index].operation);
      if (writes.length === 0) return;
      const inUse = [...liveAfter.ids(), ...writes.filter((id) => !liveAfter.has(id))];
      for (const file of new Set(writes.map(fileOf))) {
        const ids = inUse.filter((id) => fileOf(id) === file);
        if (ids.length >= (peaks.get(file)?.ids.length ?? 0)) peaks.set(file, { index, ids });
        const inFlight = held.get(index)?.filter((id) => fileOf(id) === file) ?? [];
        for (const id of writes.filter((each) => fileOf(each) === file)) {
          separate(id, ids);
          separate(id, inFlight);
        }
      }
    });
  }
  return { neighbours, peaks };
}
