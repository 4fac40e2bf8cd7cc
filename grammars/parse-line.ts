/**
 * The grammar's entry point. No statement spans lines, so each line is parsed on its own: a mistake
 * never hides the next one, and memory does not grow with the file.
 */
import {
  EOF,
  tokenLabel,
  tokenMatcher,
  type IParserErrorMessageProvider,
  type IToken,
} from 'chevrotain';
import { endOf } from './expression-parser.js';
import { LineParser } from './line-parser.js';
import type { LineSyntax, Span } from './syntax.js';
import { createLexer, OpenRound, Question, Scale, Sign } from './tokens.js';

/** Which block a line stands in: none, `<REGISTER_MAPPING>` or `<CONSTANT_MAPPING>`. */
export type LineContext = 'code' | 'registers' | 'constants';

export interface LineError extends Span {
  readonly message: string;
}

/** Each of these may open one more level of recursion. */
const NESTING_TOKENS = [OpenRound, Scale, Sign, Question];
const MOST_NESTING = 200;
const MOST_QUOTED_CHARACTERS = 40;

function found(token: IToken): string {
  if (token.tokenType === EOF) return 'the end of the line';
  return `\`${token.image.slice(0, MOST_QUOTED_CHARACTERS)}\``;
}

const messages: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected, actual }) =>
    `expected ${tokenLabel(expected)}, but found ${found(actual)}`,
  buildNoViableAltMessage: ({ customUserDescription, actual }) =>
    `expected ${customUserDescription}, but found ${found(actual[0])}`,
  buildEarlyExitMessage: ({ actual }) => `unexpected ${found(actual[0])}`,
  buildNotAllInputParsedMessage: ({ firstRedundant }) => `unexpected ${found(firstRedundant)}`,
};

function nestsTooDeeply(tokens: readonly IToken[]): boolean {
  if (tokens.length <= MOST_NESTING) return false;
  if (!tokens.some(({ tokenType }) => tokenType === OpenRound || tokenType === Scale)) return false;
  const nesting = tokens.filter((token) => NESTING_TOKENS.some((t) => tokenMatcher(token, t)));
  return nesting.length > MOST_NESTING;
}

export class Grammar {
  private readonly lexer;
  private readonly parser;

  /** `validate` has Chevrotain check the grammar itself for ambiguities, which a test does. */
  constructor(validate: boolean = false) {
    this.lexer = createLexer(validate);
    this.parser = new LineParser(messages, validate);
  }

  parseLine(text: string, context: LineContext): LineSyntax | LineError {
    const { tokens, errors } = this.lexer.tokenize(text, context);
    if (errors.length > 0) {
      const start = errors[0].offset;
      const character = String.fromCodePoint(text.codePointAt(start) ?? 0);
      return { message: `unexpected character \`${character}\``, start, end: start + 1 };
    }
    if (nestsTooDeeply(tokens)) {
      const message = `a line may hold at most ${MOST_NESTING} signs and parentheses`;
      return { message, start: tokens[0].startOffset, end: text.length };
    }
    this.parser.input = tokens;
    const line = this.startRule(context);
    const [error] = this.parser.errors;
    if (error === undefined) return line;
    const { message, token } = error;
    if (token.tokenType !== EOF) return { message, start: token.startOffset, end: endOf(token) };
    const start = endOf(tokens[tokens.length - 1]);
    return { message, start, end: start + 1 };
  }

  private startRule(context: LineContext): LineSyntax {
    switch (context) {
      case 'code':
        return this.parser.codeLine();
      case 'registers':
        return this.parser.registerLine();
      case 'constants':
        return this.parser.constantLine();
    }
  }
}
