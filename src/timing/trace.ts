/** What a warp did in the functional simulator, kept compactly so that the model can replay it. */

/** Set beside an instruction's index when its guard was false in every lane. */
export const SKIPPED = 1 << 30;

export interface WarpTrace {
  /** The index of each instruction, in order. */
  readonly steps: Uint32Array;
  /**
   * For each memory instruction: its passes through the pipe, the number of global sectors that it
   * touches, and those sectors. Absent when the addresses are not known.
   */
  readonly memory?: Uint32Array;
  /** The warp starts again when it reaches the end. */
  readonly repeats?: boolean;
}
