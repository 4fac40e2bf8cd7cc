import type { ChalkInstance } from 'chalk';
import type { Diagnostic, SourceLocation } from '../support/errors.js';
import { printable } from '../support/text.js';

const MOST_SHOWN_COLUMNS = 200;
const KEPT_AT_EACH_END = 1000;

/** A message may quote a word of any length, and the cause may follow it. */
function abridged(text: string): string {
  if (text.length <= 2 * KEPT_AT_EACH_END) return text;
  return `${text.slice(0, KEPT_AT_EACH_END)}…${text.slice(-KEPT_AT_EACH_END)}`;
}

function excerpt(location: SourceLocation, gutter: string, paint: ChalkInstance): string[] {
  const { file, line, column, text, length = 1 } = location;
  const lines = [`${gutter}${paint.blue('-->')} ${printable(file)}:${line}:${column}`];
  if (text === undefined || column > MOST_SHOWN_COLUMNS) return lines;
  const shown = text.slice(0, MOST_SHOWN_COLUMNS);
  const indent = printable(shown.slice(0, column - 1)).replace(/[^\t]/g, ' ');
  const underline = '^'.repeat(Math.max(1, Math.min(length, shown.length - column + 1)));
  lines.push(`${paint.blue(`${line} |`)} ${printable(shown)}`);
  lines.push(`${gutter} ${paint.blue('|')} ${indent}${paint.red(underline)}`);
  return lines;
}

/** The message, the line it is about, then the cause and the fix. */
export function formatDiagnostic(diagnostic: Diagnostic, paint: ChalkInstance): string {
  const { severity, message, location, notes = [] } = diagnostic;
  const colour = severity === 'error' ? paint.red : paint.yellow;
  const gutter = ' '.repeat(String(location?.line ?? 0).length);
  const lines = [`${colour.bold(severity)}: ${printable(abridged(message))}`];
  if (location) lines.push(...excerpt(location, gutter, paint));
  for (const note of notes) lines.push(`${gutter} ${paint.blue('=')} ${printable(note)}`);
  return `${lines.join('\n')}\n`;
}
