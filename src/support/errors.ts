/** A place in a file as the user wrote it, before any preprocessing. Counts start at 1. */
export interface SourceLocation {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** How many characters to underline. */
  readonly length?: number;
  /** The text of the line, to show under the message. */
  readonly text?: string;
}

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  readonly location?: SourceLocation;
  /** The cause and the fix, one sentence each. */
  readonly notes?: readonly string[];
}

/** What an error is made from: a bare message, or findings with their places. */
export type ErrorContent = string | Omit<Diagnostic, 'severity'> | readonly Diagnostic[];

function toDiagnostics(problem: ErrorContent): readonly Diagnostic[] {
  if (typeof problem === 'string') return [{ severity: 'error', message: problem }];
  return 'message' in problem ? [{ ...problem, severity: 'error' }] : problem;
}

function summarise({ location, message }: Diagnostic): string {
  return location ? `${location.file}:${location.line}:${location.column}: ${message}` : message;
}

/** A failure that the user can act on. Any other exception is a bug in warpas. */
export abstract class WarpasError extends Error {
  abstract readonly exitStatus: 1 | 2 | 3;
  readonly diagnostics: readonly Diagnostic[];

  constructor(problem: ErrorContent) {
    const diagnostics = toDiagnostics(problem);
    super(diagnostics.map(summarise).join('\n'));
    this.name = new.target.name;
    this.diagnostics = diagnostics;
  }
}

/** The check found errors, the kernel faulted, or a result was wrong. */
export class KernelError extends WarpasError {
  readonly exitStatus = 1;
}

/** Bad input or usage. */
export class InputError extends WarpasError {
  readonly exitStatus = 2;
}

/** Something that the request needs is not on this machine. */
export class MissingError extends WarpasError {
  readonly exitStatus = 3;
}
