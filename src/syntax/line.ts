import type { Span } from '../../grammars/syntax.js';
import { createMemo } from '../support/memo.js';
import type { SourceLocation } from '../support/errors.js';

/** A line on its way to the parser, with the line of the user's file that it came from. */
export interface SourceLine {
  readonly text: string;
  readonly file: string;
  readonly number: number;
  /** That line as the user wrote it. It differs from `text` where a script or a mapping acted. */
  readonly written: string;
}

export function splitLines(text: string, file: string): SourceLine[] {
  return text.split('\n').map((line, index) => {
    return { text: line, file, number: index + 1, written: line };
  });
}

export function withText(line: SourceLine, text: string): SourceLine {
  if (text === line.text) return line;
  return { text, file: line.file, number: line.number, written: line.written };
}

/** The line without the space around it. */
function spanOfText(text: string): Span {
  const end = text.trimEnd().length;
  return { start: Math.min(end, text.length - text.trimStart().length), end };
}

function commonPrefix(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

function commonSuffix(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[a.length - 1 - length] === b[b.length - 1 - length]) length++;
  return length;
}

const WORD_CHARACTER = /\w/;
/** Following a span takes a pass over the line, and a long line may have very many spans. */
const LONGEST_FOLLOWED_LINE = 1000;

function findWhole(text: string, part: string, from: number): number {
  for (let at = text.indexOf(part, from); at >= 0; at = text.indexOf(part, at + 1)) {
    const neighbours = (text[at - 1] ?? '') + (text[at + part.length] ?? '');
    if (!WORD_CHARACTER.test(neighbours)) return at;
  }
  return -1;
}

/**
 * Follows a span of the text back into the written line. The two agree at their starts and at their
 * ends; a span between those is looked for, and failing that is blamed on all that was replaced.
 */
function writtenSpan({ text, written }: SourceLine, span: Span): Span {
  if (written.length > LONGEST_FOLLOWED_LINE) return { start: 0, end: written.length };
  const prefix = commonPrefix(text, written);
  if (span.end <= prefix) return span;
  const suffix = commonSuffix(text, written);
  const shift = written.length - text.length;
  const changed = { start: prefix, end: Math.max(prefix + 1, written.length - suffix) };
  if (span.start >= text.length - suffix) {
    return { start: span.start + shift, end: span.end + shift };
  }
  const part = text.slice(span.start, span.end);
  const start = part === '' ? -1 : findWhole(written, part, Math.min(prefix, span.start));
  if (start >= 0) return { start, end: start + part.length };
  const end = span.end > text.length - suffix ? span.end + shift : changed.end;
  return { start: Math.max(Math.min(span.start, prefix), spanOfText(written).start), end };
}

const expansions = createMemo<string>();

/** Where a span of the line, or else all of it, lies in the user's file. */
export function locate(line: SourceLine, span?: Span): SourceLocation {
  const { file, number, written } = line;
  const isRewritten = line.text !== written;
  const { start, end } =
    span && isRewritten ? writtenSpan(line, span) : (span ?? spanOfText(written));
  const length = Math.max(1, end - start);
  const location = { file, line: number, column: start + 1, length, text: written };
  if (isRewritten) expansions.set(location, line.text);
  return location;
}

/** The line as the parser saw it, for a location that `locate` gave. */
export function expandedTextAt(location: SourceLocation): string {
  return expansions.get(location) ?? location.text ?? '';
}
