/**
 * PTX's `mbarrier`: a count of arrivals in 64 bits of shared memory. When the last has come, and on
 * Hopper the last promised byte, the phase flips and the count starts again. ptxas writes and reads
 * these words with plain instructions too, which is how their layout is known.
 */

/** Each is added to the barrier's own count. */
export interface MbarrierChange {
  readonly arrivals?: number;
  /** Arrivals that later phases are no longer to wait for. */
  readonly dropped?: number;
  readonly transactions?: number;
}

type MbarrierField = readonly [shift: bigint, bits: number];

/** Arrivals are stored negated, so that they count up to zero. */
export interface MbarrierLayout {
  readonly expected: MbarrierField;
  readonly pending: MbarrierField;
  readonly transactions: MbarrierField;
}

export const AMPERE_MBARRIER: MbarrierLayout = {
  expected: [0n, 30],
  transactions: [0n, 0],
  pending: [32n, 31],
};
export const HOPPER_MBARRIER: MbarrierLayout = {
  expected: [1n, 20],
  transactions: [21n, 21],
  pending: [43n, 20],
};

const PHASE = 1n << 63n;

function fieldOf(state: bigint, [shift, bits]: MbarrierField): bigint {
  return BigInt.asIntN(bits, state >> shift);
}

function added(state: bigint, [shift, bits]: MbarrierField, amount: number | bigint = 0): bigint {
  const old = BigInt.asUintN(bits, state >> shift);
  return state + ((BigInt.asUintN(bits, old + BigInt(amount)) - old) << shift);
}

/** Gives whether the change has completed a phase. */
export function changeMbarrier(
  view: DataView,
  offset: number,
  { expected, pending, transactions }: MbarrierLayout,
  change: MbarrierChange,
): boolean {
  let state = view.getBigUint64(offset, true);
  state = added(state, pending, change.arrivals);
  state = added(state, expected, change.dropped);
  state = added(state, transactions, change.transactions);
  const isComplete = fieldOf(state, pending) === 0n && fieldOf(state, transactions) === 0n;
  if (isComplete) state = added(state, pending, fieldOf(state, expected)) ^ PHASE;
  view.setBigUint64(offset, state, true);
  return isComplete;
}
