/** The two kinds of comment that span lines. The lexer drops the others. */
import { withText, type SourceLine } from '../line.js';
import type { Problems } from '../problems.js';

const OPENING_TAG = /^[ \t]*<COMMENT>/i;
const CLOSING_TAG = /^[ \t]*<\/COMMENT>/i;
const CLOSED_ON_ITS_LINE = /<\/COMMENT>\s*$/i;

export function removeCommentBlocks(lines: SourceLine[], problems: Problems): SourceLine[] {
  const kept: SourceLine[] = [];
  let opening: SourceLine | undefined;
  for (const line of lines) {
    if (opening) {
      if (!CLOSING_TAG.test(line.text)) continue;
      kept.push(withText(line, line.text.replace(CLOSING_TAG, '')));
      opening = undefined;
    } else if (!OPENING_TAG.test(line.text)) {
      kept.push(line);
    } else if (!CLOSED_ON_ITS_LINE.test(line.text)) {
      opening = line;
    }
  }
  if (opening) problems.error(opening, '<COMMENT> has no </COMMENT> at the start of a later line');
  return kept;
}

/** Strings and line comments hide the start of a block comment. */
const COMMENT_SYNTAX = /"(?:[^"\\]|\\.)*"?|\/\/|#|\/\*/g;

/** Where a comment opens that this line does not close. */
function findOpenComment(text: string): number {
  COMMENT_SYNTAX.lastIndex = 0;
  for (let match; (match = COMMENT_SYNTAX.exec(text));) {
    if (match[0] === '//' || match[0] === '#') break;
    if (match[0] !== '/*') continue;
    const end = text.indexOf('*/', COMMENT_SYNTAX.lastIndex);
    if (end < 0) return match.index;
    COMMENT_SYNTAX.lastIndex = end + '*/'.length;
  }
  return -1;
}

/** Blanks C comments that run over several lines, and keeps the columns of what is left. */
export function removeLongComments(lines: SourceLine[], problems: Problems): SourceLine[] {
  let opening: SourceLine | undefined;
  const kept = lines.map((line) => {
    let { text } = line;
    if (opening) {
      const end = text.indexOf('*/');
      if (end < 0) return withText(line, '');
      text = text.slice(end + '*/'.length).padStart(text.length);
      opening = undefined;
    }
    const start = text.includes('/*') ? findOpenComment(text) : -1;
    if (start < 0) return withText(line, text);
    opening = line;
    return withText(line, text.slice(0, start));
  });
  if (opening) problems.error(opening, 'this comment has no closing `*/`');
  return kept;
}
