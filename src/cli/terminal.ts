import { once } from 'node:events';
import type { ChalkInstance } from 'chalk';
import { formatDiagnostic } from '../report/diagnostics.js';
import type { Diagnostic } from '../support/errors.js';
import { plural } from '../support/text.js';

export interface Channel {
  readonly stream: NodeJS.WritableStream;
  readonly paint: ChalkInstance;
}

const SCHEMA = 1;
const MOST_SHOWN_WARNINGS = 20;

/** `JSON.stringify` escapes only the first 32 control characters, and a terminal obeys the others too. */
function jsonText(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(/[\x7f-\x9f]/g, (character) => {
    return `\\u00${character.charCodeAt(0).toString(16)}`;
  });
}

/** The text that `printJson` gives for one list, made an item at a time. */
export function* jsonListPieces(key: string, items: Iterable<object>): Generator<string> {
  const indent = '\n    ';
  let separator = '';
  yield `{\n  "schema": ${SCHEMA},\n  "${key}": [`;
  for (const item of items) {
    yield separator + indent + jsonText(item).replaceAll('\n', indent);
    separator = ',';
  }
  yield separator ? '\n  ]\n}\n' : ']\n}\n';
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

  printLines(lines: readonly string[]): void {
    if (lines.length > 0) this.print(lines.join('\n'));
  }

  /** Makes each piece only once the reader has taken those before it. */
  async printPieces(pieces: Iterable<string>): Promise<void> {
    const { stream } = this.out;
    for (const piece of pieces) if (!stream.write(piece)) await once(stream, 'drain');
  }

  printJson(fields: object): void {
    this.print(jsonText({ schema: SCHEMA, ...fields }));
  }

  note(line: string): void {
    this.err.stream.write(`${line}\n`);
  }

  /** Shows the first few of the assembler's warnings. */
  warn(warnings: readonly Diagnostic[]): void {
    this.diagnose(warnings.slice(0, MOST_SHOWN_WARNINGS));
    const hidden = warnings.length - MOST_SHOWN_WARNINGS;
    if (hidden > 0)
      this.note(`and ${plural(hidden, 'more warning')}; \`warpas check\` lists hazards`);
  }

  diagnose(diagnostics: readonly Diagnostic[]): void {
    for (const diagnostic of diagnostics) {
      this.err.stream.write(formatDiagnostic(diagnostic, this.err.paint));
    }
  }
}
