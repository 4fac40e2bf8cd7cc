import type { Span } from '../../grammars/syntax.js';
import { InputError, type Diagnostic } from '../support/errors.js';
import { expandedTextAt, locate, type SourceLine } from './line.js';

const MOST_ERRORS = 50;
/** Repeats of an error are not shown, but they take time. */
const MOST_REPEATS = 2000;
const MOST_WARNINGS = 100;
const MOST_QUOTED_CHARACTERS = 160;

/** A mistake in part of one line. Whoever is reading that line knows which line it is. */
export class LineProblem extends Error {
  constructor(
    message: string,
    readonly span?: Span,
    readonly notes: readonly string[] = [],
  ) {
    super(message);
  }
}

/** Where a script or a mapping has rewritten the line, adds what it became. */
export function withExpansion(diagnostic: Diagnostic): Diagnostic {
  const { location, notes = [] } = diagnostic;
  const text = location ? expandedTextAt(location).trim() : '';
  if (text === '' || location?.text?.includes(text)) return diagnostic;
  const note = `the line expands to: ${text.slice(0, MOST_QUOTED_CHARACTERS)}`;
  return { ...diagnostic, notes: [note, ...notes] };
}

export function diagnosticAt(
  line: SourceLine,
  { message, span, notes = [] }: Pick<LineProblem, 'message' | 'span'> & Pick<Diagnostic, 'notes'>,
  severity: Diagnostic['severity'] = 'error',
): Diagnostic {
  return withExpansion({ severity, message, location: locate(line, span), notes });
}

/** Collects a run's mistakes, so that the user sees them all at once. */
export class Problems {
  readonly warnings: Diagnostic[] = [];
  private readonly errors: Diagnostic[] = [];
  private readonly places = new Set<string>();
  private repeats = 0;

  get hasErrors(): boolean {
    return this.errors.length > 0;
  }

  /** A script's loop repeats its mistakes, so each place is reported once. */
  add(diagnostic: Diagnostic): void {
    const { severity, location, message } = diagnostic;
    const place = location && `${severity} ${location.file}:${location.line}:${location.column}`;
    if (this.places.has(place ?? message)) {
      if (severity === 'error' && ++this.repeats > MOST_REPEATS) this.throwErrors();
      return;
    }
    this.places.add(place ?? message);
    if (severity === 'warning') {
      if (this.warnings.length < MOST_WARNINGS) this.warnings.push(diagnostic);
    } else if (this.errors.push(diagnostic) === MOST_ERRORS) {
      const last = { severity, message: `stopping after ${MOST_ERRORS} errors` };
      throw new InputError([...this.sortedErrors(), last]);
    }
  }

  error(line: SourceLine, message: string, span?: Span, notes?: readonly string[]): void {
    this.add(diagnosticAt(line, { message, span, notes }));
  }

  warn(line: SourceLine, message: string, span?: Span, notes?: readonly string[]): void {
    this.add(diagnosticAt(line, { message, span, notes }, 'warning'));
  }

  /** Runs the work for one line. A mistake in it is recorded, and gives `undefined`. */
  attempt<Result>(line: SourceLine, work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof LineProblem)) throw error;
      this.add(diagnosticAt(line, error));
      return undefined;
    }
  }

  throwErrors(): void {
    if (this.errors.length > 0) throw new InputError(this.sortedErrors());
  }

  /** By line within each file, whichever stage found them. */
  sortedErrors(): Diagnostic[] {
    const files = this.errors.map(({ location }) => location?.file);
    return this.errors.toSorted((a, b) => {
      const byFile = files.indexOf(a.location?.file) - files.indexOf(b.location?.file);
      return byFile || (a.location?.line ?? 0) - (b.location?.line ?? 0);
    });
  }
}

/** For a look at text whose mistakes are known, or would mislead. */
export class IgnoredProblems extends Problems {
  override add(): void {}
}
