/** The scheduling information that goes with each instruction. Reuse flags live on the operands. */
export interface Control {
  /** Cycles until this warp's next instruction may issue. 0 dual-issues the two, where possible. */
  readonly stall: number;
  /** Prefer another warp for the next cycle. */
  readonly yield: boolean;
  /** The scoreboard, 0 to 5, that is released once the result is written. Source counts from 1. */
  readonly writeScoreboard: number | null;
  /** The scoreboard, 0 to 5, that is released once the sources are read. Source counts from 1. */
  readonly readScoreboard: number | null;
  /** Bit n waits for scoreboard n before issue. */
  readonly waitMask: number;
  /** Kepler only: a control byte that is neither a plain stall nor dual issue. */
  readonly keplerByte?: number;
}

export const SCOREBOARD_COUNT = 6;

/** A control code that only stalls. */
export function stallControl(stall: number): Control {
  return { stall, yield: false, writeScoreboard: null, readScoreboard: null, waitMask: 0 };
}
