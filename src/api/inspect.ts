/** What can be told of a source whether or not it has mistakes, as an editor needs it. */
import type { Kernel } from '../ir/kernel.js';
import { opensKernel, type Directive } from '../syntax/declarations/directive.js';
import { ConstantEvaluator } from '../syntax/expressions.js';
import { locate, splitLines, type SourceLine } from '../syntax/line.js';
import type { Outline } from '../syntax/outline.js';
import { expandIncludes } from '../syntax/preprocess/includes.js';
import { IgnoredProblems, Problems } from '../syntax/problems.js';
import {
  readSource,
  UNNAMED_FILE,
  type ReadingProgress,
  type ReadOptions,
} from '../syntax/read.js';
import { outlineKernels } from '../syntax/sections.js';
import { Variables } from '../syntax/variables.js';
import { WarpasError, type Diagnostic, type SourceLocation } from '../support/errors.js';
import { normaliseText } from '../support/text.js';

export interface SourceSymbol {
  readonly kind: 'kernel' | 'register' | 'label' | 'parameter' | 'texture' | 'constant';
  readonly name: string;
  /** Of the name where it is defined. */
  readonly location?: SourceLocation;
  /** Which of the file's kernels can use it, from 0. What they share is given for each. */
  readonly scope: number;
}

export interface Inspection {
  /** No pass has touched them, and they lack the lines with mistakes. None, if reading stopped early. */
  readonly kernels: readonly Kernel[];
  readonly symbols: readonly SourceSymbol[];
  /** The errors, then the warnings. */
  readonly diagnostics: readonly Diagnostic[];
}

type Definition = Omit<SourceSymbol, 'scope'>;

/** The directives that define names, and which of their arguments those are. */
const DEFINING: ReadonlyMap<string, [kind: SourceSymbol['kind'], start: number, end?: number]> =
  new Map([
    ['param', ['parameter', 1]],
    ['texture', ['texture', 0]],
    ['constant', ['constant', 0, 1]],
  ]);

function definedBy(directive: Directive): Definition[] {
  const [kind, start, end] = opensKernel(directive)
    ? (['kernel', 0, 1] as const)
    : (DEFINING.get(directive.name) ?? []);
  if (kind === undefined) return [];
  const positional = directive.arguments.filter(({ key }) => key === undefined);
  return positional.slice(start, end).flatMap((each) => {
    return each.kind === 'integer' ? [] : { kind, name: each.text, location: each.location };
  });
}

function definitionsIn({ directives, constants, registers, labels }: Outline): Definition[] {
  const definitions = directives.flatMap(definedBy);
  for (const [name, location] of constants) definitions.push({ kind: 'constant', name, location });
  for (const { name, location } of registers.declared) {
    definitions.push({ kind: 'register', name, location });
  }
  for (const { name, line } of labels.values()) {
    definitions.push({ kind: 'label', name: name.text, location: locate(line, name) });
  }
  return definitions;
}

/** The lines without what scripts would write, and with as much of the includes as can be had. */
function unscriptedLines(text: string, options: ReadOptions): SourceLine[] {
  const written = splitLines(normaliseText(text), options.file ?? UNNAMED_FILE);
  try {
    return expandIncludes(written, options, new IgnoredProblems());
  } catch (error) {
    if (error instanceof WarpasError) return written;
    throw error;
  }
}

/** Reads as far as it can. No mistake in the source makes it throw. */
export async function inspectSource(text: string, options: ReadOptions = {}): Promise<Inspection> {
  const progress: ReadingProgress = { problems: new Problems() };
  let diagnostics: readonly Diagnostic[];
  try {
    diagnostics = (await readSource(text, options, progress)).warnings;
  } catch (error) {
    if (!(error instanceof WarpasError)) throw error;
    const { problems } = progress;
    diagnostics = [
      ...new Set([...problems.sortedErrors(), ...error.diagnostics, ...problems.warnings]),
    ];
  }
  const outlines =
    progress.outlines ??
    outlineKernels(
      progress.lines ?? unscriptedLines(text, options),
      new ConstantEvaluator(new Variables(options.defines)),
      new IgnoredProblems(),
      options.asMaxas ?? false,
    );
  const symbols = outlines.flatMap((outline, scope) => {
    return definitionsIn(outline).map((definition) => ({ ...definition, scope }));
  });
  return { kernels: progress.kernels ?? [], symbols, diagnostics };
}
