/** Says why each instruction of a finished kernel waits or stalls. */
import type { Kernel } from '../ir/kernel.js';
import { registerOfId } from '../ir/register-set.js';
import { SCOREBOARD_COUNT } from '../target/control.js';
import { stallRuleOf } from '../target/gap-rules.js';
import { guaranteedStall } from '../target/issue.js';
import { classOf, type Machine } from '../target/machine.js';
import { CAUSES } from '../timing/ledger.js';
import { walkScoreboard } from './control/scoreboard.js';
import { SpacingFinder, type Spacing } from './control/spacing.js';
import { controlOf } from './draft.js';
import { innermostLoops, residencyOf, timeStretch } from './estimate.js';

/** Instructions are named by index. */
export type Reason =
  /** The stall keeps `later` this many cycles from `earlier`. */
  | {
      readonly kind: Spacing['kind'];
      readonly earlier: number;
      readonly later: number;
      readonly cycles: number;
      readonly register?: string;
      readonly basis?: string;
    }
  /** The instruction's own class asks for this stall. */
  | { readonly kind: 'minimum'; readonly cycles: number; readonly basis?: string }
  /** Nothing that we know of needs more than this. */
  | { readonly kind: 'surplus'; readonly cycles: number }
  /** A wait for the instruction that signalled last, if any did. Scoreboards count from 0. */
  | {
      readonly kind: 'wait';
      readonly scoreboard: number;
      readonly earlier?: number;
      readonly role?: 'result' | 'source';
    }
  /** Simulated cycles per pass of its loop in which the scheduler finds no warp to run. */
  | { readonly kind: 'idle'; readonly cause: string; readonly cycles: number };

/** Less idling than this, in cycles per pass, is noise. */
const NOTABLE_IDLE = 0.25;

type Note = (index: number, reason: Reason) => void;

function explainWaits(kernel: Kernel, machine: Machine, note: Note): void {
  walkScoreboard(kernel, machine, (index, board) => {
    const { waitMask } = controlOf(kernel.instructions[index]);
    for (let scoreboard = 0; scoreboard < SCOREBOARD_COUNT; scoreboard++) {
      if ((waitMask & (1 << scoreboard)) === 0) continue;
      const age = ({ producer }: { producer: number }): number =>
        producer < index ? index - producer : index - producer + kernel.instructions.length;
      const landed = board.landingOn(1 << scoreboard).sort((a, b) => age(a) - age(b));
      const earlier = landed.at(0)?.producer;
      const role = landed.some((each) => each.producer === earlier && each.role === 'result')
        ? 'result'
        : 'source';
      note(index, { kind: 'wait', scoreboard, ...(earlier !== undefined && { earlier, role }) });
    }
  });
}

function registerName(spacing: Spacing): string | undefined {
  if (!('register' in spacing)) return undefined;
  const { file, index } = registerOfId(spacing.register);
  return file === 'CC' ? file : `${file}${index}`;
}

/** Each stall is put down to the latency across it that has the least to spare. */
function explainStallCounts(kernel: Kernel, machine: Machine, note: Note): void {
  const stalls = kernel.instructions.map((each) => guaranteedStall(machine, controlOf(each)));
  const tightest = new Map<number, { reason: Reason; spare: number }>();
  const finder = new SpacingFinder(kernel, machine, stalls);
  for (const later of stalls.keys()) {
    finder.lookBack(later, (spacing, path, elapsed) => {
      const { kind, cycles, basis } = spacing;
      const spare = Math.max(0, elapsed - cycles);
      const earlier = path[path.length - 1];
      const reason = { kind, earlier, later, cycles, basis, register: registerName(spacing) };
      for (const index of path) {
        if (spare < (tightest.get(index)?.spare ?? Infinity))
          tightest.set(index, { reason, spare });
      }
    });
  }
  stalls.forEach((stall, index) => {
    if (stall <= 1) return;
    const own = classOf(machine, kernel.instructions[index].operation);
    const { cycles: minimumStall, basis } = stallRuleOf(machine, own).safe;
    const { reason, spare = stall } = tightest.get(index) ?? {};
    if (reason && stall - spare > minimumStall) note(index, reason);
    else if (minimumStall > 1) note(index, { kind: 'minimum', cycles: minimumStall, basis });
    const needed = Math.max(1, minimumStall, stall - spare);
    if (needed < stall) note(index, { kind: 'surplus', cycles: needed });
  });
}

function explainIdling(kernel: Kernel, machine: Machine, note: Note): void {
  const residency = residencyOf(kernel, machine);
  for (const { start, end } of innermostLoops(kernel)) {
    const { waits } = timeStretch(kernel, machine, { start, end }, residency);
    for (const { index, cause, cycles } of waits) {
      if (cycles >= NOTABLE_IDLE)
        note(start + index, { kind: 'idle', cause: CAUSES[cause], cycles });
    }
  }
}

/** The reasons for each instruction that has any, in the order of the code. */
export function explainStalls(kernel: Kernel, machine: Machine): Map<number, Reason[]> {
  const reasons = new Map<number, Reason[]>();
  const note: Note = (index, reason) => reasons.set(index, [...(reasons.get(index) ?? []), reason]);
  explainWaits(kernel, machine, note);
  explainStallCounts(kernel, machine, note);
  explainIdling(kernel, machine, note);
  return new Map([...reasons].sort(([a], [b]) => a - b));
}
