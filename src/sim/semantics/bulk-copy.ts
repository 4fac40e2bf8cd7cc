/** Hopper's `cp.async.bulk`: one instruction copies a run of bytes, which here arrive at once. */
import { misaligned } from '../memory/memory.js';
import { lowMask } from '../numeric/bits.js';
import { LANES, type Row } from '../rows.js';
import type { Warp } from '../warp.js';
import { addressOf } from './addressing.js';
import type { Builder, SemanticsTable } from './builder.js';
import { MBARRIER_BYTES, signalMbarrier } from './mbarrier.js';

/** The length is given in these units, and both ends are aligned to one. */
const UNIT_BYTES = 16;
const LENGTH_MASK = 0xffff;
const SPACES = { S: 'shared', G: 'global' } as const;

type BulkSpace = (typeof SPACES)[keyof typeof SPACES];

/** An observer sees the global end as a warp's widest accesses, one after another. */
function report(
  { context }: Builder,
  kind: 'load' | 'store',
  address: number,
  units: number,
): void {
  for (let first = 0; context.accesses && first < units; first += LANES) {
    const addresses = new Float64Array(LANES).map(
      (_, lane) => address + (first + lane) * UNIT_BYTES,
    );
    context.accesses.push({
      space: 'global',
      kind,
      bytes: UNIT_BYTES,
      lanes: lowMask(units - first),
      addresses,
    });
  }
}

/** Takes an address, and gives a function that finds the bytes there. */
function endOf(
  b: Builder,
  space: BulkSpace,
  kind: 'load' | 'store',
): (warp: Warp, units: number) => Uint8Array {
  const [readAddresses, addresses] = [addressOf(b, space === 'global'), new Float64Array(LANES)];
  return (warp, units) => {
    readAddresses(warp.rows, addresses);
    const [address, count] = [addresses[0], units * UNIT_BYTES];
    if (address % UNIT_BYTES !== 0) throw misaligned(address, UNIT_BYTES, 0);
    const { bytes, base } = b.context.memory.find(space, address, count, warp, 0);
    if (space === 'global') report(b, kind, address, units);
    return bytes.subarray(address - base, address - base + count);
  };
}

/** The register after a shared target's holds the address of the barrier to signal. */
function barrierRow(b: Builder): Row {
  const target = b.peek();
  const register = target?.kind === 'address' ? (target.uniform ?? target.base) : undefined;
  if (register === undefined) throw b.refusal();
  return b.rowsOf(register, 2)[1];
}

function bulkCopy(b: Builder): void {
  const [to, from] = [b.requiredChoice(SPACES), b.requiredChoice(SPACES)];
  const barrier = to === 'shared' ? barrierRow(b) : undefined;
  const [target, source, length] = [endOf(b, to, 'store'), endOf(b, from, 'load'), b.word()];
  b.step((warp) => {
    const units = warp.rows[length] & LENGTH_MASK;
    target(warp, units).set(source(warp, units));
    if (barrier === undefined) return;
    const offset = warp.rows[barrier] >>> 0;
    b.context.memory.find('shared', offset, MBARRIER_BYTES, warp, 0);
    signalMbarrier(b, offset, { transactions: -units * UNIT_BYTES });
  });
}

/** These run only with the prefix U. */
export const BULK_COPY: SemanticsTable = {
  BLKCP: bulkCopy,
  TMACMDFLUSH: () => undefined,
};
