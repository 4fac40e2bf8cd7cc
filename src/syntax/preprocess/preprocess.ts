/** Text to lines that the grammar can read: includes, then Perl, then JavaScript. */
import type { Arch } from '../../target/arch.js';
import { host } from '../../support/host.js';
import { InputError } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import { LIMITS } from '../limits.js';
import type { SourceLine } from '../line.js';
import type { SourceOptions } from '../options.js';
import { diagnosticAt, type Problems } from '../problems.js';
import type { Variables } from '../variables.js';
import { removeLongComments } from './comments.js';
import { expandIncludes } from './includes.js';
import { findCodeBlocks, findInlineBlocks } from './perl-blocks.js';
import { holdsScript } from './script-syntax.js';

export interface PreprocessContext {
  readonly options: SourceOptions;
  readonly variables: Variables;
  readonly problems: Problems;
  /** The chip, as far as it can be told before any script has run. */
  expectedArch(lines: readonly SourceLine[]): Arch | undefined;
  /** Work that can be done while perl starts. */
  whileWaiting(): void;
}

function refuseLongLines(lines: SourceLine[]): SourceLine[] {
  const line = lines.find(({ text }) => text.length > LIMITS.lineLength);
  if (!line) return lines;
  const message = `this line is longer than ${plural(LIMITS.lineLength, 'character')}`;
  throw new InputError([diagnosticAt(line, { message })]);
}

export async function preprocess(
  source: SourceLine[],
  { options, variables, problems, expectedArch, whileWaiting }: PreprocessContext,
): Promise<SourceLine[]> {
  let lines = refuseLongLines(expandIncludes(source, options, problems));
  const perl = findCodeBlocks(lines, problems).at(0) ?? findInlineBlocks(lines).at(0);
  if (perl && !options.allowPerl) {
    problems.error(lines[perl.start.line], 'this source has Perl blocks', undefined, [
      'Perl runs with all your rights; if you trust the file, give --allow-perl',
    ]);
  }
  // With part of the source missing, every later message would mislead.
  problems.throwErrors();
  if (perl) {
    const { runPerl } = await import('./perl.js');
    const running = runPerl(await host.startPerl(), lines, variables, problems, options.asMaxas);
    whileWaiting();
    lines = await running;
  }
  if (lines.some(({ text }) => holdsScript(text))) {
    const { runScripts } = await import('./script.js');
    lines = await runScripts(lines, expectedArch(lines), variables, problems);
  }
  return removeLongComments(refuseLongLines(lines), problems);
}
