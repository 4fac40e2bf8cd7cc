/** `<CONSTANT_MAPPING>`: names that stand for text. As in maxas, they may be used before it. */
import type { SourceLocation } from '../support/errors.js';
import { locate, withText, type SourceLine } from './line.js';
import { parseLine } from './parse.js';
import { LineProblem, type Problems } from './problems.js';

const OPENING = /^[ \t]*<CONSTANT_MAPPING>/i;
const CLOSING = /^[ \t]*<\/CONSTANT_MAPPING>/i;
/** A control code, a comment, a string or a variable is passed over. The last group is a name. */
const REPLACEABLE =
  /^\s*[\w-]{1,2}(?::[\w-]+)+|(?:#|\/\/).*|"(?:[^"\\]|\\.)*"?|\$\w+|(\w+(?:\[\d+\])?)/g;
const LONGEST_VALUE = 1000;

export type Constants = Map<string, string>;

/** Where each name is defined. */
type ConstantPlaces = Map<string, SourceLocation>;

export function substitute(text: string, constants: Constants): string {
  return text.replace(REPLACEABLE, (whole, name?: string) => constants.get(name ?? '') ?? whole);
}

function define(line: SourceLine, constants: Constants, places?: ConstantPlaces): void {
  const { text } = line;
  const { statement } = parseLine(text, 'constants');
  if (statement === undefined) return;
  if (statement.kind !== 'constant') throw new LineProblem('expected </CONSTANT_MAPPING> first');
  const { name, value } = statement;
  const expanded = substitute(text.slice(value.start, value.end), constants);
  if (expanded.length > LONGEST_VALUE) {
    throw new LineProblem(`a constant may be at most ${LONGEST_VALUE} characters long`, value);
  }
  const written = text.slice(name.start, name.end);
  constants.set(written, expanded);
  places?.set(written, locate(line, name));
}

/** Adds the definitions among the lines to `constants`, and gives the other lines. */
export function takeConstants(
  lines: readonly SourceLine[],
  constants: Constants,
  problems: Problems,
  places?: ConstantPlaces,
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
      const definition = withText(line, text);
      problems.attempt(definition, () => define(definition, constants, places));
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
