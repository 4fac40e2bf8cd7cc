/** How JavaScript shows in a source: `% code` lines, `<SCRIPT>` blocks and `${value}`. */
import { LineProblem } from '../problems.js';

export const SCRIPT_LINE = /^[ \t]*%/;
export const SCRIPT_OPENING = /^[ \t]*<SCRIPT>/i;
export const SCRIPT_CLOSING = /<\/SCRIPT>[ \t]*$/i;

/** A line cut at its interpolations. `expressions[n]` follows `pieces[n]`. */
export interface Template {
  readonly pieces: string[];
  readonly expressions: string[];
}

/** Comments and strings of the source language are not interpolated. */
const OUTSIDE = /\$\{|"(?:[^"\\]|\\.)*"?|(?:\/\/|#).*/g;
const INSIDE = /[{}]|"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?/g;

function findClosingBrace(text: string, opening: number): number {
  INSIDE.lastIndex = opening + '${'.length;
  for (let depth = 1, match; (match = INSIDE.exec(text));) {
    if (match[0] === '{') depth++;
    if (match[0] === '}' && --depth === 0) return match.index;
  }
  const span = { start: opening, end: opening + '${'.length };
  throw new LineProblem('`${` has no closing brace on its line', span);
}

export function splitTemplate(text: string): Template {
  const template: Template = { pieces: [], expressions: [] };
  let position = 0;
  OUTSIDE.lastIndex = 0;
  for (let match; (match = OUTSIDE.exec(text));) {
    if (match[0] !== '${') continue;
    const closing = findClosingBrace(text, match.index);
    template.pieces.push(text.slice(position, match.index));
    template.expressions.push(text.slice(match.index + '${'.length, closing));
    OUTSIDE.lastIndex = position = closing + 1;
  }
  template.pieces.push(text.slice(position));
  return template;
}

export function holdsScript(text: string): boolean {
  if (SCRIPT_LINE.test(text) || SCRIPT_OPENING.test(text)) return true;
  return text.includes('${') && (text.match(OUTSIDE)?.includes('${') ?? false);
}
