/** The words of the source language. A line is lexed on its own, so no token holds a line feed. */
import { createToken, Lexer, type ITokenConfig, type TokenType } from 'chevrotain';

function token(
  name: string,
  label: string,
  pattern: RegExp | string,
  more: Partial<ITokenConfig> = {},
): TokenType {
  return createToken({ name, label, pattern, line_breaks: false, ...more });
}

function category(name: string, label: string): TokenType {
  return createToken({ name, label, pattern: Lexer.NA });
}

function mark(name: string, text: string, ...categories: TokenType[]): TokenType {
  return token(name, `\`${text}\``, text, { categories });
}

const skipped = { group: Lexer.SKIPPED };
const Space = token('Space', 'a space', /[ \t\f\v]+/, skipped);
const LineComment = token('LineComment', 'a comment', /(?:\/\/|#)[^\n]*/, skipped);
const BlockComment = token('BlockComment', 'a comment', /\/\*[^\n]*?\*\//, skipped);
/** nvdisasm's remarks, such as `(*"BRANCH_TARGETS .L_x_1"*)`. */
const Remark = token('Remark', 'a remark', /\(\*"[^"]*"\*\)/, skipped);

export const Name = category('Name', 'a name');
export const Numeral = category('Numeral', 'a number');
export const Sign = category('Sign', 'a sign');
export const Additive = category('Additive', '`+` or `-`');
export const Operator = category('Operator', 'an operator');
/** Operators with a `>` in them, which inside `4x<…>` need parentheses around them. */
export const GreaterOperator = category('GreaterOperator', 'an operator');
export const Placement = category('Placement', '`:`, `~` or `=`');
export const Anything = category('Anything', 'a value');

/** Looser than a valid code, so that a wrong one is refused as a control code. */
export const Control = token(
  'Control',
  'a control code',
  /[\w-]{1,3}(?::[\w-]{1,2}){2,5}|[Kk]:\d\w*/,
);
export const Tag = token('Tag', 'a tag', /<\/?[A-Za-z_]{2,}\d*>/);
export const Relocated = token('Relocated', 'a relocation', /32@(?:lo|hi|fn)\([^,;]{0,4096}\)/);
export const Scale = token('Scale', 'a constant expression', /\d+[xX]</);
export const Float = token(
  'Float',
  'a number',
  /\d+(?:\.\d+(?:[eE][+-]?\d+)?|[eE][+-]?\d+)(?!\w)|\d+\.(?![\w.])/,
  { categories: Numeral },
);
export const Integer = token('Integer', 'a whole number', /(?:0[xX][\da-fA-F]+|\d+)(?!\w)/, {
  categories: Numeral,
});
export const Word = token('Word', 'a name', /[\w$]+(?:\.[\w$?]+)*/, { categories: Name });
export const DotWord = token('DotWord', 'a name', /(?:\.[\w$?]+)+/, { categories: Name });
export const SpecialFloat = token('SpecialFloat', 'a number', /(?:inf|[qs]nan)(?![\w$])/i);
export const Flip = token('Flip', '`.flip`', /\.flip(?![\w$.:])/i);
export const Raw = token('Raw', '`.raw`', /\.raw(?![\w$.:])/i);
export const Declare = token('Declare', '`.reg`', /\.u?(?:reg|pred)(?![\w$.:])/i, {
  push_mode: 'registers',
});
export const Text = token('Text', 'a string', /"(?:[^"\\]|\\[^\n])*"/);
export const NamePattern = token('NamePattern', 'a name', /[A-Za-z_]\w*(?:<[^<>]*>\w*)*/);

export const Comma = mark('Comma', ',');
export const Semicolon = token('Semicolon', '`;`', ';', { push_mode: 'trailer' });
export const Colon = mark('Colon', ':', Placement);
export const Equals = mark('Equals', '=', Placement);
export const Tilde = mark('Tilde', '~', Sign, Placement);
export const Bang = mark('Bang', '!', Sign);
export const Plus = mark('Plus', '+', Sign, Additive, Operator);
export const Minus = mark('Minus', '-', Sign, Additive, Operator);
export const Bar = mark('Bar', '|', Operator);
export const Greater = mark('Greater', '>', GreaterOperator);
export const At = mark('At', '@');
export const Question = mark('Question', '?');
export const Backtick = token('Backtick', 'a backtick', '`');
export const OpenRound = mark('OpenRound', '(');
export const CloseRound = mark('CloseRound', ')');
export const OpenSquare = mark('OpenSquare', '[');
export const CloseSquare = mark('CloseSquare', ']');
export const OpenCurly = mark('OpenCurly', '{');
export const CloseCurly = mark('CloseCurly', '}');
const LongGreater = token('LongGreater', 'an operator', />[>=]/, { categories: GreaterOperator });
const OtherOperator = token('OtherOperator', 'an operator', /\*\*|<[<=]|[=!]=|&&|\|\||[*/%&^<]/, {
  categories: Operator,
});
export const TrailingLabel = token(
  'TrailingLabel',
  'a label',
  /[\w$.]+:(?=[ \t]*(?:[.#/]|[\w$.]+:|(?![^\n])))/,
);
const TrailingDirective = token('TrailingDirective', 'a directive', /\.[A-Za-z_]+(?![^ \t])/, {
  categories: DotWord,
  push_mode: 'code',
});
/** A run of text that is taken as it stands. */
const Verbatim = token('Verbatim', 'a value', /(?:[^ \t#/]|\/(?![/*]))+/, { categories: Anything });
const Separator = token('Separator', '`:`', ':', { categories: Colon, push_mode: 'value' });

const BLANKS = [Space, LineComment, BlockComment];

/** The first pattern that matches wins, so longer tokens come before their prefixes. */
const MODES = {
  code: [
    ...[...BLANKS, Remark, Comma, Semicolon, Control, Tag],
    ...[Relocated, Scale, Float, Integer, SpecialFloat, Word, Flip, Raw, Declare, DotWord, Text],
    ...[OtherOperator, LongGreater, Greater, Colon, Equals, Tilde, Bang, Plus, Minus, Bar],
    ...[At, Question, Backtick, OpenRound, CloseRound, OpenSquare, CloseSquare],
    ...[OpenCurly, CloseCurly],
  ],
  trailer: [...BLANKS, Remark, CloseCurly, TrailingLabel, TrailingDirective, Verbatim],
  registers: [
    ...[...BLANKS, Tag, Integer, NamePattern, Comma, Minus, Colon, Tilde, Equals],
    ...[OpenSquare, CloseSquare, Semicolon],
  ],
  constants: [...BLANKS, Tag, Integer, Word, OpenSquare, CloseSquare, Separator],
  value: [...BLANKS, Verbatim],
};

const CATEGORIES = [Name, Numeral, Sign, Additive, Operator, GreaterOperator, Placement, Anything];

export const VOCABULARY = [...new Set([...CATEGORIES, ...Object.values(MODES).flat()])];

/** `validate` runs Chevrotain's checks of the definitions, which cost too much for every start. */
export function createLexer(validate: boolean): Lexer {
  return new Lexer(
    { modes: MODES, defaultMode: 'code' },
    { positionTracking: 'onlyOffset', recoveryEnabled: false, skipValidations: !validate },
  );
}
