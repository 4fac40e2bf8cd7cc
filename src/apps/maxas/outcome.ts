import type { Diagnostic } from '../../support/errors.js';
import { writeFileAtomically } from '../../host/files.js';

/** What a mode has to show. */
export interface MaxasOutcome {
  /** For standard output. */
  readonly text: string;
  readonly warnings: readonly Diagnostic[];
  /** `-t` found an instruction that does not assemble to its bits. */
  readonly failed?: boolean;
}

/** Sends lines to a file if one is named, and else to standard output. */
export function deliver(
  lines: readonly string[],
  file?: string,
  warnings: readonly Diagnostic[] = [],
): MaxasOutcome {
  const text = lines.map((line) => `${line}\n`).join('');
  if (file === undefined) return { text, warnings };
  writeFileAtomically(file, text);
  return { text: '', warnings };
}
