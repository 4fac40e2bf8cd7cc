/** `<CONSTANT_MAPPING>`: names that stand for text. As in maxas, they may be used before it. */
import { withText, type SourceLine } from './line.js';
import { parseLine } from './parse.js';
import { LineProblem, type Problems } from './problems.js';

const OPENING = /^[ \t]*<CONSTANT_MAPPING>/i;
const CLOSING = /^[ \t]*<\/CONSTANT_MAPPING>/i;
/** A control code, a comment, a string or a variable is passed over. The last group is a name. */
const REPLACEABLE =
  /^\s*[\w-]{1,2}(?::[\w-]+)+|(?:#|\/\/).*|"(?:[^"\\]|\\.)*"?|\$\w+|(\w+(?:\[\d+\])?)/g;
const LONGEST_VALUE = 1000;

export type Constants = Map<string, string>;

export function substitute(text: string, constants: Constants): string {
  return text.replace(REPLACEABLE, (whole, name?: string) => constants.get(name ?? '') ?? whole);
}

function define(text: string, constants: Constants): void {
  const { statement } = parseLine(text, 'constants');
  if (statement === undefined) return;
  if (statement.kind !== 'constant') throw new LineProblem('expected </CONSTANT_MAPPING> first');
  const { name, value } = statement;
  const expanded = substitute(text.slice(value.start, value.end), constants);
  if (expanded.length > LONGEST_VALUE) {
    throw new LineProblem(`a constant may be at most ${LONGEST_VALUE} characters long`, value);
  }
  constants.set(text.slice(name.start, name.end), expanded);
}

/** Adds the definitions among the lines to `constants`, and gives the other lines. */
export function takeConstants(
  lines: readonly SourceLine[],
  constants: Constants,
  problems: Problems,
): SourceLine[] {
  const others: SourceLine[] = [];
  let opening: SourceLine | undefined;
  for (const line of lines) {
    if (opening && CLOSING.test(line.text)) {
      others.push(withText(line, line.text.replace(CLOSING, '')));
      opening = undefined;
    } else if (opening || OPENING.test(line.text)) {
      const text = opening ? line.text : line.text.replace(OPENING, '');
      opening ??= line;
      problems.attempt(withText(line, text), () => define(text, constants));
    } else {
      others.push(line);
    }
  }
  if (opening) problems.error(opening, '<CONSTANT_MAPPING> is never closed');
  return others;
}

export function applyConstants(lines: SourceLine[], constants: Constants): SourceLine[] {
  if (constants.size === 0) return lines;
  return lines.map((line) => withText(line, substitute(line.text, constants)));
}
