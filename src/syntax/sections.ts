/** Cuts a file into its kernels. Those share the names that are declared before the first. */
import { applyConstants, takeConstants, type Constants } from './constants.js';
import { opensKernel } from './declarations/directive.js';
import type { ConstantEvaluator } from './expressions.js';
import type { SourceLine } from './line.js';
import { Outline } from './outline.js';
import type { Problems } from './problems.js';

const DIRECTIVE_NAME = /^[ \t]*\.(\w+)(?![\w.$:])/;

function startsKernel({ text }: SourceLine): boolean {
  const name = DIRECTIVE_NAME.exec(text)?.[1].toLowerCase();
  return name !== undefined && opensKernel({ name });
}

/** One outline for each kernel, and at least one. What precedes the first kernel belongs to it. */
export function outlineKernels(
  lines: readonly SourceLine[],
  evaluator: ConstantEvaluator,
  problems: Problems,
  asMaxas: boolean,
): Outline[] {
  const pieces: SourceLine[][] = [[]];
  for (const line of lines) {
    if (startsKernel(line)) pieces.push([]);
    pieces[pieces.length - 1].push(line);
  }
  const sharedConstants: Constants = new Map();
  const sharedPlaces: Outline['constants'] = new Map();
  const preamble = takeConstants(pieces.shift() ?? [], sharedConstants, problems, sharedPlaces);
  let sharedRegisters: Outline['registerLines'] | undefined;
  return (pieces.length > 0 ? pieces : [[]]).map((piece) => {
    const constants = new Map(sharedConstants);
    const outline = new Outline(evaluator, problems, asMaxas);
    sharedPlaces.forEach((place, name) => outline.constants.set(name, place));
    const body = takeConstants(piece, constants, problems, outline.constants);
    if (sharedRegisters) {
      for (const declaration of sharedRegisters) outline.declareRegisters(declaration);
    } else {
      outline.read(applyConstants(preamble, constants));
      sharedRegisters = [...outline.registerLines];
    }
    outline.read(applyConstants(body, constants));
    return outline;
  });
}
