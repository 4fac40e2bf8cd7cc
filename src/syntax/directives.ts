import type { ArgumentSyntax, DirectiveSyntax, Span } from '../../grammars/syntax.js';
import type { Directive, DirectiveValue } from './declarations/directive.js';
import type { ConstantEvaluator } from './expressions.js';
import { locate, type SourceLine } from './line.js';
import { LineProblem, type Problems } from './problems.js';

const LONGEST_INTEGER = 40;
/** These take only numbers, so a name among their arguments is a `-D` value. */
const NUMERIC = /^(?:m(?:in|ax)_|reserved_)?(?:shared|local|barriers|block|registers)$/;

function readString(text: string, argument: ArgumentSyntax): string {
  try {
    return JSON.parse(text) as string;
  } catch {
    throw new LineProblem("a string may hold only JSON's escapes, and no tab", argument);
  }
}

function valueOf(
  argument: ArgumentSyntax,
  evaluator: ConstantEvaluator,
  numeric: boolean,
): DirectiveValue {
  const { negative, value } = argument;
  const isDefined =
    numeric && value.kind === 'word' && evaluator.valueOfName(value.text) !== undefined;
  if ((value.kind === 'word' && !isDefined) || value.kind === 'string') {
    if (negative) throw new LineProblem('only a number can be negative', argument);
    const text = value.kind === 'word' ? value.text : readString(value.text, argument);
    return { kind: value.kind, text };
  }
  // The only fraction that a directive takes is a chip's number, as in `.arch 8.6`.
  if (value.kind === 'float' && !negative) return { kind: 'word', text: value.text };
  const isLiteral = value.kind === 'integer' && value.text.length <= LONGEST_INTEGER;
  const magnitude = BigInt(isLiteral ? value.text : evaluator.wholeNumber(value));
  const exact = negative ? -magnitude : magnitude;
  return { kind: 'integer', value: Number.isSafeInteger(Number(exact)) ? Number(exact) : exact };
}

/** A constant bank may well hold floats, so there one that comes out whole is worth a word. */
function doubtFloats(args: readonly ArgumentSyntax[], evaluator: ConstantEvaluator): Span[] {
  return args.slice(1).filter(({ value }) => {
    return value.kind !== 'string' && value.kind !== 'float' && evaluator.typeOf(value) === 'float';
  });
}

export function readDirective(
  { name, args }: DirectiveSyntax,
  line: SourceLine,
  evaluator: ConstantEvaluator,
  problems: Problems,
): Directive {
  const keyword = name.text.slice(1).toLowerCase();
  for (const span of keyword === 'constant' ? doubtFloats(args, evaluator) : []) {
    const notes = ["for a float's bits, write them in hexadecimal"];
    problems.warn(line, 'this is a float, and `.constant` takes it as an integer', span, notes);
  }
  return {
    name: keyword,
    arguments: args.map((argument) => ({
      ...valueOf(argument, evaluator, NUMERIC.test(keyword)),
      ...(argument.key !== undefined && { key: argument.key }),
      location: locate(line, argument),
    })),
    location: locate(line, name),
  };
}
