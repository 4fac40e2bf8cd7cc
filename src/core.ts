/**
 * `warpas/core`: the library with no Node behind it. A string is text here, never a path. Whatever
 * is exported here must keep working in every later release.
 */
import * as library from './api/library.js';
import { utf8Bytes } from './support/bytes.js';

export { bufferArgument, scalarArgument } from './sim/launch/launch.js';
export type { KernelArgument } from './sim/launch/launch.js';
export { assemble, textureArgument } from './api/library.js';
export type {
  Assembled,
  AssembleOptions,
  CodeOptions,
  DisassembleOptions,
  Hazard,
  KernelFigures,
  LoopFigures,
  RunOptions,
  RunOutcome,
  Selection,
} from './api/library.js';
export { InputError, KernelError, MissingError, WarpasError } from './support/errors.js';
export type { Diagnostic, SourceLocation } from './support/errors.js';

function onContents<Options extends unknown[], Result>(
  job: (code: Uint8Array, ...options: Options) => Result,
): (code: string | Uint8Array, ...options: Options) => Result {
  return (code, ...options) => job(typeof code === 'string' ? utf8Bytes(code) : code, ...options);
}

/** Code to text, as `warpas disasm`. */
export const disassemble = onContents(library.disassemble);
/** The counted figures of each kernel and loop, as `warpas analyze`. */
export const analyze = onContents(library.analyze);
/** Every hazard in each kernel, as `warpas check`. */
export const check = onContents(library.check);
/** Runs one kernel in the simulator, and leaves its results in the arrays of its buffer arguments. */
export const run = onContents(library.run);
