/**
 * Makes each instruction wait for whatever it touches that may be in flight, on any path.
 *
 * Where a written control code lacks a wait for a computed signal, or the opcode takes none, the
 * wait goes on the instruction before it, or on a new NOP. A hazard between two written codes is the author's, and
 * the checker reports it.
 *
 * Only in a schedule block can a written code gain a wait. There the author cannot know what will
 * come first, and some of maxas's files put a wait below a use that its scheduler happens to delay.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { allowsWait } from '../../encoding/legal-control.js';
import type { Machine } from '../../target/machine.js';
import {
  controlOf,
  helperFor,
  insertBefore,
  isWritten,
  withControl,
  type Draft,
  type DraftInstruction,
} from '../draft.js';
import { flowForward } from '../forward-flow.js';
import { handoversOf } from './handover.js';
import { Scoreboard, signalMask, type InFlight } from './scoreboard.js';

/** Adds to a mask until it covers every obstacle. The youngest goes first: it may cover the rest. */
function widen(mask: number, obstacles: readonly InFlight[]): number {
  return obstacles
    .toSorted((a, b) => b.producer - a.producer)
    .reduce((wider, { coveredBy, soonest }) => (wider & coveredBy ? wider : wider | soonest), mask);
}

/** The whole wait mask that each instruction needs. Masks only grow, so the search ends. */
function neededMasks(draft: Draft, machine: Machine): number[] {
  const masks = draft.instructions.map((instruction) => controlOf(instruction).waitMask);
  const handovers = handoversOf(draft);
  const blockWaits = new Map<number | undefined, number>();
  draft.instructions.forEach(({ schedule }, index) => {
    if (schedule)
      blockWaits.set(schedule.block, masks[index] | (blockWaits.get(schedule.block) ?? 0));
  });
  flowForward(
    controlFlowOf(draft),
    () => new Scoreboard(machine),
    ({ start, end }, board) => {
      for (let index = start; index < end; index++) {
        const instruction = draft.instructions[index];
        const all = handovers.has(index)
          ? board.entries()
          : board.obstaclesTo(instruction.operation);
        const intended = blockWaits.get(instruction.schedule?.block) ?? 0;
        const ours = all.filter(
          ({ written, coveredBy }) => !written || !isWritten(instruction) || coveredBy & intended,
        );
        if (ours.length > 0) masks[index] = widen(masks[index], ours);
        board.wait(masks[index]);
        board.issue(instruction, index);
      }
    },
  );
  return masks;
}

export function assignWaits(draft: Draft, machine: Machine): Draft {
  const isSettled = (each: DraftInstruction): boolean => isWritten(each) && !each.schedule;
  if (machine.scoreboards === 0 || draft.instructions.every(isSettled)) return draft;
  const { blockOf } = controlFlowOf(draft);
  const instructions = [...draft.instructions];
  const additions = new Map<number, DraftInstruction>();
  const canWaitFor = (index: number, mask: number): boolean =>
    blockOf[index - 1] === blockOf[index] &&
    !isWritten(instructions[index - 1]) &&
    allowsWait(draft.arch, instructions[index - 1].operation) &&
    (signalMask(controlOf(instructions[index - 1])) & mask) === 0;
  const waiting = (instruction: DraftInstruction, mask: number): DraftInstruction =>
    withControl(instruction, { waitMask: controlOf(instruction).waitMask | mask });

  neededMasks(draft, machine).forEach((mask, index) => {
    const missing = mask & ~controlOf(instructions[index]).waitMask;
    if (missing === 0) return;
    if (!isSettled(instructions[index]) && allowsWait(draft.arch, instructions[index].operation)) {
      instructions[index] = waiting(instructions[index], missing);
    } else if (canWaitFor(index, missing)) {
      instructions[index - 1] = waiting(instructions[index - 1], missing);
    } else {
      additions.set(index, waiting(helperFor(draft, index, 'nothing'), missing));
    }
  });
  return insertBefore({ ...draft, instructions }, additions);
}
