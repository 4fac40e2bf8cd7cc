/** What one warp's memory access costs, from the address of each lane. */
import { WARP_SIZE, WORD_BYTES } from '../target/arch.js';

export const SECTOR_BYTES = 32;

/** As the simulator reports it. */
export interface LaneAccess {
  /** Bytes per lane. */
  readonly bytes: number;
  /** The mask of lanes that have an address. */
  readonly lanes: number;
  readonly addresses: ArrayLike<number>;
}

/** The distinct aligned pieces of this size that the lanes from `first` up to `end` start in. */
export function distinctPieces(
  { lanes, addresses }: LaneAccess,
  pieceBytes: number,
  first: number = 0,
  end: number = WARP_SIZE,
): number[] {
  const pieces: number[] = [];
  let previous = -1;
  for (let lane = first; lane < end; lane++) {
    if (((lanes >>> lane) & 1) === 0) continue;
    const piece = Math.floor(addresses[lane] / pieceBytes);
    if (piece !== previous && !pieces.includes(piece)) pieces.push(piece);
    previous = piece;
  }
  return pieces;
}

/** Whether every lane has the address of the lane whose number differs in this bit. */
function pairsUp({ lanes, addresses }: LaneAccess, bit: number): boolean {
  for (let lane = 0; lane < WARP_SIZE; lane++) {
    const bothActive = (lanes >>> lane) & (lanes >>> (lane ^ bit)) & 1;
    if (bothActive && addresses[lane] !== addresses[lane ^ bit]) return false;
  }
  return true;
}

/**
 * The lanes that shared memory serves together. One pass moves a word per lane, so a wide access
 * goes by half or quarter warps; twice as many lanes fit when neighbours share an address.
 */
function groupSize(access: LaneAccess): number {
  const words = Math.max(1, access.bytes / WORD_BYTES);
  const paired = words > 1 && (pairsUp(access, 1) || pairsUp(access, 2));
  return (WARP_SIZE / words) * (paired ? 2 : 1);
}

/** The passes that a shared access would take with no bank conflict. */
export function fewestSharedPasses(access: LaneAccess): number {
  const size = groupSize(access);
  let passes = 0;
  for (let first = 0; first < WARP_SIZE; first += size) {
    if ((access.lanes >>> first) % 2 ** size !== 0) passes++;
  }
  return passes;
}

const MOST_BANKS = 64;
const bankLoads = new Uint8Array(MOST_BANKS);

/** The passes that it takes: in each group of lanes, one per distinct word in the busiest bank. */
export function sharedPasses(access: LaneAccess, banks: number): number {
  const words = Math.max(1, access.bytes / WORD_BYTES);
  const size = groupSize(access);
  let passes = 0;
  for (let first = 0; first < WARP_SIZE; first += size) {
    let busiest = 0;
    bankLoads.fill(0);
    for (const piece of distinctPieces(access, words * WORD_BYTES, first, first + size)) {
      for (let word = piece * words; word < (piece + 1) * words; word++) {
        busiest = Math.max(busiest, ++bankLoads[word % banks]);
      }
    }
    passes += busiest;
  }
  return passes;
}
