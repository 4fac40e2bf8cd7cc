/** Barriers in shared memory, which `cuda::barrier` and `cuda::pipeline` use, and their link to LDGSTS. */
import {
  AMPERE_MBARRIER,
  changeMbarrier,
  HOPPER_MBARRIER,
  type MbarrierChange,
} from '../memory/mbarrier.js';
import { LANES, lanesWhere, lowestLane, SINK_ROW, type Row } from '../rows.js';
import type { Step } from '../warp.js';
import { accessStep, addressOf, type AddressReader } from './addressing.js';
import type { Builder, SemanticsTable } from './builder.js';
import { laneByLane } from './widths.js';

export const MBARRIER_BYTES = 8;
const SHAPE = { space: 'shared', kind: 'atomic', bytes: MBARRIER_BYTES } as const;

/** `offset` must be that of a barrier within shared memory. */
export function signalMbarrier(
  { context, features }: Builder,
  offset: number,
  change: MbarrierChange,
): void {
  const { view } = context.memory.shared;
  const layout = features.transactionBarriers ? HOPPER_MBARRIER : AMPERE_MBARRIER;
  if (changeMbarrier(view, offset, layout, change)) context.copies.completePhase(offset);
}

/** Each lane gets the barrier's state from before its own change. */
function arrival(
  b: Builder,
  [low, high]: readonly Row[],
  address: AddressReader,
  changeOf: (rows: Int32Array, lane: number) => MbarrierChange,
): Step {
  const arrive = laneByLane((view, offset, rows, lane) => {
    const change = changeOf(rows, lane);
    rows[low + lane] = view.getInt32(offset, true);
    rows[high + lane] = view.getInt32(offset + 4, true);
    signalMbarrier(b, offset, change);
  });
  return accessStep(b, SHAPE, address, arrive);
}

/** Ampere's `ATOMS.ARRIVE`. */
export function arriveOnce(b: Builder): void {
  b.accept(['64']);
  b.step(arrival(b, b.targets(2), addressOf(b, false), () => ({ arrivals: 1 })));
}

/** `A` says how many arrive and `T` how many bytes are promised: 0, 1, `R` the operand, `X` its negative. */
const ARRIVAL_MODES: Record<string, (operand: number) => MbarrierChange> = {
  A1T0: () => ({ arrivals: 1 }),
  ART0: (arrivals) => ({ arrivals }),
  A0T1: () => ({ transactions: 1 }),
  A0TR: (transactions) => ({ transactions }),
  A0TX: (transactions) => ({ transactions: -transactions }),
};

function arriveWithOperand(b: Builder): void {
  b.accept(['RED']);
  const changeOf = b.choice(ARRIVAL_MODES) ?? ((transactions) => ({ arrivals: 1, transactions }));
  const drops = b.flag('OPTOUT');
  const [targets, address, operand] = [b.targets(2), addressOf(b, false), b.word()];
  b.step(
    arrival(b, targets, address, (rows, lane) => {
      const change: MbarrierChange = changeOf(rows[operand + lane]);
      return drops ? { ...change, dropped: change.arrivals } : change;
    }),
  );
}

/** True once the phase, which is the top bit, differs from the operand's. */
function checkPhase(b: Builder): void {
  b.accept(['TRYWAIT']);
  const [target, address, phase] = [b.target(), addressOf(b, false), b.word()];
  const check = laneByLane((view, offset, rows, lane) => {
    rows[target + lane] = (view.getInt32(offset + 4, true) ^ rows[phase + lane]) >>> 31;
  });
  b.step(accessStep(b, { ...SHAPE, kind: 'load' }, address, check));
  b.step((warp, lanes) => (warp.endsTurn = (lanes & ~lanesWhere(warp.rows, target)) !== 0));
}

function initialise(b: Builder): void {
  b.accept(['64']);
  if (b.target() !== SINK_ROW) throw b.refusal();
  const [address, [low, high]] = [addressOf(b, false), b.words(2)];
  const store = laneByLane((view, offset, rows, lane) => {
    view.setInt32(offset, rows[low + lane], true);
    view.setInt32(offset + 4, rows[high + lane], true);
  });
  b.step(accessStep(b, { ...SHAPE, kind: 'store' }, address, store));
}

/** Hopper keeps barriers in a cache of their own, and there is none here. */
function forget(b: Builder): void {
  b.accept(['IV']);
  b.dismissOperands();
}

/** Copies are made at once here, so each lane signals at once. Their data counts only when the phase ends. */
function arriveAfterCopies(b: Builder): void {
  b.accept(['LDGSTSBAR', '64']);
  const change = b.choice<MbarrierChange>({
    TRANSCNT: { transactions: -1 },
    ARVCNT: { arrivals: 1 },
  }) ?? { arrivals: 1 };
  const [address, addresses] = [addressOf(b, false), new Float64Array(LANES)];
  b.step((warp, lanes) => {
    address(warp.rows, addresses);
    b.context.copies.tieToPhase(warp, addresses[lowestLane(lanes)]);
  });
  b.step(arrival(b, [SINK_ROW, SINK_ROW], address, () => change));
}

export const MBARRIER: SemanticsTable = {
  ARRIVES: arriveAfterCopies,
  SYNCS: (b) => {
    b.accept(['TRANS64']);
    b.requiredChoice({
      ARRIVE: arriveWithOperand,
      PHASECHK: checkPhase,
      EXCH: initialise,
      CCTL: forget,
    })(b);
  },
};
