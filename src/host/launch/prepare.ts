/** From the launch options of a command line to a launch, and back to files. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Dim3, LaunchSetup } from '../../sim/launch/launch.js';
import { InputError } from '../../support/errors.js';
import { checkOutputPath, writeFileAtomically } from '../files.js';
import { outputContents, parseArgument, parseTextureBinding, type Output } from './arguments.js';

export interface LaunchRequest {
  readonly grid: Dim3;
  readonly block: Dim3;
  readonly shared?: number;
  readonly arg?: readonly string[];
  readonly texture?: readonly string[];
}

export interface SavedOutput {
  readonly path: string;
  readonly bytes: number;
}

export interface PreparedLaunch {
  readonly setup: LaunchSetup;
  /** After a run that did not fault: writes each `out` and `inout` buffer to its file. */
  saveOutputs(): SavedOutput[];
}

function requireDistinct<Key>(keys: readonly Key[], complaint: (key: Key) => string): void {
  const repeated = keys.find((key, place) => keys.indexOf(key) !== place);
  if (repeated !== undefined) throw new InputError(complaint(repeated));
}

/** Finds out before a long run that its results would have nowhere to go. */
function checkOutputs(outputs: readonly Output[]): void {
  for (const { path } of outputs) checkOutputPath(path);
  // Any number of buffers may go to a device such as /dev/null.
  const files = outputs.filter(
    ({ path }) => statSync(path, { throwIfNoEntry: false })?.isFile() ?? true,
  );
  const paths = files.map(({ path }) => resolve(path));
  requireDistinct(paths, (path) => `two arguments would both be saved to ${path}`);
}

export function prepareLaunch(request: LaunchRequest): PreparedLaunch {
  const parsed = (request.arg ?? []).map(parseArgument);
  const bindings = (request.texture ?? []).map(parseTextureBinding);
  const outputs = parsed.flatMap(({ output }) => output ?? []);
  const slots = bindings.map(([slot]) => slot);
  requireDistinct(slots, (slot) => `texture slot ${slot} is bound twice`);
  checkOutputs(outputs);
  const setup = {
    grid: request.grid,
    block: request.block,
    sharedBytes: request.shared,
    arguments: parsed.map(({ argument }) => argument),
    textures: new Map(bindings),
  };
  function saveOutputs(): SavedOutput[] {
    return outputs.map((output) => {
      writeFileAtomically(output.path, outputContents(output));
      return { path: output.path, bytes: output.bytes.length };
    });
  }
  return { setup, saveOutputs };
}
