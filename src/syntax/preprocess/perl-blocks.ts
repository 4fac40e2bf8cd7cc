/** Finds maxas's Perl blocks among the lines, and puts their output in their place. */
import { withText, type SourceLine } from '../line.js';
import type { Problems } from '../problems.js';
import { OriginFinder, type OutputBudget } from './origins.js';
import { SCRIPT_CLOSING, SCRIPT_LINE, SCRIPT_OPENING } from './script-syntax.js';

interface Position {
  /** An index into the lines. */
  readonly line: number;
  readonly column: number;
}

export interface PerlBlock {
  /** From the opening mark to just after the closing one. */
  readonly start: Position;
  readonly end: Position;
  readonly code: string;
  /** False for `[- -]`, whose value is dropped. */
  readonly wantsValue: boolean;
}

const CODE_OPENING = /^[ \t]*<CODE(\d*)>/i;
const CODE_CLOSING = /^[ \t]*<\/CODE(\d*)>/i;
/** `[-0x10]` and `[+4]` are addresses. */
const INLINE_OPENING = /\[([+-])(?!\s*\w+\s*\])/g;

function textBetween(lines: readonly SourceLine[], from: Position, to: Position): string {
  const texts = lines.slice(from.line, to.line + 1).map(({ text }) => text);
  texts[texts.length - 1] = texts[texts.length - 1].slice(0, to.column);
  texts[0] = texts[0].slice(from.column);
  return texts.join('\n');
}

/** The `<CODE>` and `<CODEn>` blocks. One may hold blocks with another number, to write them out. */
export function findCodeBlocks(lines: readonly SourceLine[], problems: Problems): PerlBlock[] {
  const blocks: PerlBlock[] = [];
  let open: { line: number; column: number; number: string } | undefined;
  lines.forEach(({ text }, line) => {
    const match = (open ? CODE_CLOSING : CODE_OPENING).exec(text);
    if (!match) return;
    const column = match[0].length;
    if (!open) {
      open = { line, column, number: match[1] };
    } else if (match[1] === open.number) {
      const code = textBetween(lines, open, { line, column: 0 });
      const start = { line: open.line, column: 0 };
      blocks.push({ start, end: { line, column }, code, wantsValue: true });
      open = undefined;
    }
  });
  if (open) {
    const message = `<CODE${open.number}> has no </CODE${open.number}> at the start of a later line`;
    problems.error(lines[open.line], message);
  }
  return blocks;
}

function findMark(
  lines: readonly SourceLine[],
  mark: string,
  from: Position,
): Position | undefined {
  for (let line = from.line; line < lines.length; line++) {
    const column = lines[line].text.indexOf(mark, line === from.line ? from.column : 0);
    if (column >= 0) return { line, column };
  }
  return undefined;
}

/** The `[+ +]` and `[- -]` blocks. As in maxas, a comment does not hide them. JavaScript does. */
export function findInlineBlocks(lines: readonly SourceLine[]): PerlBlock[] {
  const blocks: PerlBlock[] = [];
  const neverClosed = new Set<string>();
  let inScript = false;
  for (let line = 0, column = 0; line < lines.length;) {
    const { text } = lines[line];
    inScript ||= SCRIPT_OPENING.test(text);
    INLINE_OPENING.lastIndex = column;
    const match = inScript || SCRIPT_LINE.test(text) ? null : INLINE_OPENING.exec(text);
    if (!match) {
      inScript &&= !SCRIPT_CLOSING.test(text);
      [line, column] = [line + 1, 0];
      continue;
    }
    const mark = `${match[1]}]`;
    const body = { line, column: INLINE_OPENING.lastIndex };
    const closing = neverClosed.has(mark) ? undefined : findMark(lines, mark, body);
    if (!closing) {
      neverClosed.add(mark);
      column = body.column;
      continue;
    }
    const start = { line, column: match.index };
    const end = { line: closing.line, column: closing.column + mark.length };
    blocks.push({ start, end, code: textBetween(lines, body, closing), wantsValue: mark === '+]' });
    ({ line, column } = end);
  }
  return blocks;
}

/** Joins pieces into lines. A line comes from wherever its first visible piece does. */
class LineBuilder {
  readonly lines: SourceLine[] = [];
  private open?: SourceLine;

  append(piece: SourceLine): void {
    const { open } = this;
    this.open = open ? withText(open.text.trim() ? open : piece, open.text + piece.text) : piece;
  }

  endLine(): void {
    if (this.open) this.lines.push(this.open);
    this.open = undefined;
  }

  copy(lines: readonly SourceLine[], from: Position, to: Position): void {
    for (let index = from.line; index <= to.line; index++) {
      const line = lines[index];
      const end = index === to.line ? to.column : undefined;
      this.append(withText(line, line.text.slice(index === from.line ? from.column : 0, end)));
      if (index < to.line) this.endLine();
    }
  }
}

export function replaceBlocks(
  lines: readonly SourceLine[],
  blocks: readonly PerlBlock[],
  outputs: readonly string[],
  budget: OutputBudget,
): SourceLine[] {
  const builder = new LineBuilder();
  // A block may write what a subroutine of another block spells out.
  const origins = new OriginFinder([
    ...new Set(blocks.flatMap(({ start, end }) => lines.slice(start.line, end.line + 1))),
  ]);
  let position: Position = { line: 0, column: 0 };
  blocks.forEach(({ start, end }, index) => {
    builder.copy(lines, position, start);
    let previous = lines[start.line];
    budget.spend(outputs[index], previous).forEach((text, at) => {
      if (at > 0) builder.endLine();
      previous = origins.trace(text, previous);
      builder.append(previous);
    });
    position = end;
  });
  builder.copy(lines, position, { line: lines.length - 1, column: Infinity });
  builder.endLine();
  return builder.lines;
}
