import type { Diagnostic } from '../../support/errors.js';
import type { Launch } from './launch.js';

export type Backend = 'sim' | 'cuda';

/** Something doubtful that the kernel did. It ran on regardless. */
export interface RunWarning extends Diagnostic {
  readonly kind: string;
  /** The byte offset of the instruction in the kernel. */
  readonly address: number;
}

export interface RunResult {
  /** What the kernel wrote with `printf`, where the back end can capture it. */
  readonly printed?: string;
  /** Simulator only: instructions executed, counted once per warp. */
  readonly warpInstructions?: number;
  /** Simulator only: one for each kind at each instruction. */
  readonly warnings?: readonly RunWarning[];
}

/** Something that runs kernels: the simulator, or a GPU through the CUDA driver. */
export interface Device {
  readonly backend: Backend;
  /** For people: `simulator`, or the name of the card. */
  readonly name: string;
  /**
   * Runs the launch to its end, and leaves the results in its buffers. A kernel that faults is a
   * `KernelError`; a launch that does not fit the kernel is an `InputError`.
   */
  run(launch: Launch): RunResult;
  close(): void;
}
