/** In a source with Perl blocks, `4x<…>` may hold any Perl: their globals and subroutines too. */
import { substitute, takeConstants, type Constants } from '../constants.js';
import { withText, type SourceLine } from '../line.js';
import { Problems } from '../problems.js';

export interface PerlExpression {
  /** The index of the first line that has it. */
  readonly line: number;
  readonly code: string;
}

/** A comment, which is passed over, or the inside of `4x<…>`. */
const EXPRESSION = /(?:#|\/\/).*|(?<=\b\d{1,9}[xX]<)([^<>]+)(?=>)/g;
const PLAIN_ARITHMETIC = /^ *\d+(?: *[-+*] *\d+)* *$/;
const LEADING_ZEROS = /\b0+(?=\d)/g;
const SCALAR = /\$([A-Za-z_]\w*)/g;

export function scalarsIn(code: string): string[] {
  return [...new Set([...code.matchAll(SCALAR)].map(([, name]) => name))];
}

function isForPerl(text: string): boolean {
  const isWhole = text.split('(').length === text.split(')').length;
  return isWhole && !PLAIN_ARITHMETIC.test(text) && !text.includes('${');
}

/** By their text. */
export function findPerlExpressions(lines: readonly SourceLine[]): Map<string, PerlExpression> {
  const expressions = new Map<string, PerlExpression>();
  let constants: Constants | undefined;
  lines.forEach(({ text: whole }, line) => {
    for (const [, text] of whole.includes('<') ? whole.matchAll(EXPRESSION) : []) {
      if (text === undefined || expressions.has(text) || !isForPerl(text)) continue;
      // Mistakes in the mapping are reported when it is read in earnest.
      if (!constants) takeConstants(lines, (constants = new Map()), new Problems());
      const perl = substitute(text, constants).replace(LEADING_ZEROS, '');
      const globals = scalarsIn(perl).map((name) => `our $${name};`);
      const code = `use warnings 'uninitialized'; ${globals.join(' ')} 0 + do { ${perl} }`;
      expressions.set(text, { line, code });
    }
  });
  return expressions;
}

export function replaceExpressions(
  lines: SourceLine[],
  values: ReadonlyMap<string, string>,
): SourceLine[] {
  if (values.size === 0) return lines;
  return lines.map((line) => {
    return withText(
      line,
      line.text.replace(EXPRESSION, (text) => values.get(text) ?? text),
    );
  });
}
