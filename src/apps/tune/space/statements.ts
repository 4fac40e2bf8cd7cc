/**
 * Splits a search-space file into statements. Each starts with a keyword at the left margin, goes
 * on over indented lines, and ends in one JavaScript expression.
 */
import { parseExpressionAt, type Expression } from 'acorn';
import { didYouMean } from '../../../syntax/suggest.js';
import { InputError, type SourceLocation } from '../../../support/errors.js';

const MOST_STATEMENTS = 500;
const LONGEST_STATEMENT = 4000;

const NAME = String.raw`\s+([A-Za-z_]\w*)`;
const BARE = /^\s+/;
const ASSIGNMENT = new RegExp(String.raw`^${NAME}\s*=(?!=)`);

/** What stands between each keyword and its expression, and how the statement looks. */
const FORMS = {
  source: [BARE, "source 'kernel.sass'"],
  kernel: [BARE, "kernel 'name'"],
  arch: [BARE, "arch 'sm_86'"],
  param: [new RegExp(String.raw`^${NAME}\s+in\b`), 'param width in [1, 2, 4]'],
  let: [ASSIGNMENT, 'let tile = threads * width'],
  define: [ASSIGNMENT, 'define steps = 4'],
  require: [/^\s+(?:([A-Za-z_][\w \t-]*):)?/, 'require fits: tile <= 1024'],
  grid: [BARE, 'grid ceil(n / tile)'],
  block: [BARE, 'block 16, 16'],
  shared: [BARE, 'shared 4 * tile'],
  args: [BARE, 'args i32(n), x, y'],
  texture: [/^\s+(\d{1,3})\s*=/, "texture 1 = texture('f32x4', a)"],
  expect: [ASSIGNMENT, 'expect y = i => 2 * x[i]'],
  tolerance: [BARE, 'tolerance 1e-4'],
} as const;

export type Keyword = keyof typeof FORMS;

export interface SpaceStatement {
  readonly keyword: Keyword;
  /** What it declares or is about. A constraint with no name is called by its own text. */
  readonly name: string;
  readonly expression: Expression;
  readonly file: string;
  readonly line: number;
  /** Positions in the expression count from the start of this. */
  readonly text: string;
}

type Origin = Pick<SpaceStatement, 'file' | 'line' | 'text'>;

function locate({ file, line, text }: Origin, start: number, end: number): SourceLocation {
  const before = text.slice(0, start).split('\n');
  const row = before.length - 1;
  const column = before[row].length + 1;
  return { file, line: line + row, column, length: end - start, text: text.split('\n')[row] };
}

/** An error that underlines part of a statement, or else its first line. */
export function mistake(
  origin: Origin,
  message: string,
  {
    start = 0,
    end = origin.text.length,
    notes,
  }: { start?: number; end?: number; notes?: string[] } = {},
): InputError {
  return new InputError({ message, location: locate(origin, start, end), notes });
}

function readExpression(origin: Origin, start: number, notes: string[]): Expression {
  let expression: Expression;
  try {
    // Brackets are kept as nodes, so that the expression ends where its text does.
    expression = parseExpressionAt(origin.text, start, { ecmaVersion: 2022, preserveParens: true });
  } catch (error) {
    const { message, pos = start } = error as SyntaxError & { pos?: number };
    const cause = message.replace(/ \(\d+:\d+\)$/, '');
    const at = Math.min(pos, origin.text.trimEnd().length);
    throw mistake(origin, `cannot read the expression: ${cause}`, {
      start: at,
      end: at + 1,
      notes,
    });
  }
  const rest = origin.text.slice(expression.end).replace(/\/\/.*/g, '');
  if (/^\s*;?\s*$/.test(rest)) return expression;
  throw mistake(origin, 'this follows the end of the expression', { start: expression.end, notes });
}

function readStatement(origin: Origin): SpaceStatement {
  const { text } = origin;
  if (text.length > LONGEST_STATEMENT) {
    throw mistake(origin, `a statement may have at most ${LONGEST_STATEMENT} characters`);
  }
  const [word] = /^\w*/.exec(text) as RegExpExecArray;
  const keywords = Object.keys(FORMS) as Keyword[];
  const keyword = keywords.find((each) => each === word.toLowerCase());
  if (keyword === undefined) {
    const notes = [...didYouMean(word, keywords), `the keywords are ${keywords.join(', ')}`];
    throw mistake(origin, 'a statement must start with a keyword', { end: word.length, notes });
  }
  const [form, example] = FORMS[keyword];
  const notes = [`write it like \`${example}\``];
  const opening = form.exec(text.slice(word.length));
  if (!opening) throw mistake(origin, `cannot read this \`${keyword}\` statement`, { notes });
  const expression = readExpression(origin, word.length + opening[0].length, notes);
  const written = text.slice(expression.start, expression.end).replace(/\s+/g, ' ');
  const name =
    opening[1]?.trim().replace(/\s+/g, ' ') ?? (keyword === 'require' ? written : keyword);
  return { ...origin, keyword, name, expression };
}

export function readStatements(text: string, file: string): SpaceStatement[] {
  const origins: { file: string; line: number; text: string }[] = [];
  // Blank and comment lines inside a statement still count, for the line numbers after them.
  let skipped = '';
  text.split('\n').forEach((line, index) => {
    const last = origins.at(-1);
    if (/^\s*(\/\/|#|$)/.test(line)) {
      skipped += '\n';
      return;
    }
    if (last && /^[\s\])]/.test(line)) last.text += `${skipped}\n${line}`;
    else origins.push({ file, line: index + 1, text: line.trimStart() });
    skipped = '';
  });
  if (origins.length > MOST_STATEMENTS) {
    throw mistake(
      origins[MOST_STATEMENTS],
      `a space may have at most ${MOST_STATEMENTS} statements`,
    );
  }
  return origins.map(readStatement);
}
