export interface Parameter {
  readonly name?: string;
  /** Bytes from the first parameter. */
  readonly offset: number;
  readonly size: number;
}

/** What a kernel declares about itself, in source or in a cubin's metadata. */
export interface KernelInfo {
  readonly parameters: readonly Parameter[];
  /** Where the first parameter lies in constant bank 0. */
  readonly parameterBase: number;
  readonly pointerBytes: 4 | 8;
  readonly sharedBytes: number;
  /** Local memory per thread, with the stack. */
  readonly localBytes: number;
  /** Absent when the source leaves it to be counted from the code. */
  readonly registers?: number;
  /** The most registers that the allocator may use. */
  readonly registerBudget?: number;
  /** Absent when the source leaves it to be counted from the code. */
  readonly barriers?: number;
  /** The block size that every launch must have. */
  readonly requiredBlock?: readonly [number, number, number];
  /** The largest block that a launch may have. */
  readonly maximumBlock?: readonly [number, number, number];
}
