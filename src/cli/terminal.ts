import type { ChalkInstance } from 'chalk';
import { formatDiagnostic } from '../report/diagnostics.js';
import type { Diagnostic } from '../support/errors.js';

export interface Channel {
  readonly stream: NodeJS.WritableStream;
  readonly paint: ChalkInstance;
}

/** All that a command may do to the outside, other than through files. */
export class Terminal {
  /** For a command that prints its report and still fails. Otherwise throw a `WarpasError`. */
  exitStatus = 0;

  constructor(
    /** Results. */
    readonly out: Channel,
    /** Progress and diagnostics. */
    readonly err: Channel,
  ) {}

  print(line: string): void {
    this.out.stream.write(`${line}\n`);
  }

  printJson(fields: object): void {
    this.print(JSON.stringify({ schema: 1, ...fields }, null, 2));
  }

  note(line: string): void {
    this.err.stream.write(`${line}\n`);
  }

  diagnose(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics) {
      this.err.stream.write(formatDiagnostic(diagnostic, this.err.paint));
    }
  }
}
