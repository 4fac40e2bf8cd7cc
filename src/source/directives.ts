import type { ArgumentSyntax, DirectiveSyntax } from '../../grammars/syntax.js';
import type { Directive, DirectiveValue } from './declarations/directive.js';
import type { Evaluator } from './expressions.js';
import { locate, type SourceLine } from './line.js';
import { LineProblem } from './problems.js';

const LONGEST_INTEGER = 40;

function readString(text: string, argument: ArgumentSyntax): string {
  try {
    return JSON.parse(text) as string;
  } catch {
    throw new LineProblem("a string may hold only JSON's escapes, and no tab", argument);
  }
}

function valueOf(argument: ArgumentSyntax, evaluator: Evaluator): DirectiveValue {
  const { negative, value } = argument;
  if (value.kind === 'word' || value.kind === 'string') {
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

export function readDirective(
  { name, args }: DirectiveSyntax,
  line: SourceLine,
  evaluator: Evaluator,
): Directive {
  return {
    name: name.text.slice(1).toLowerCase(),
    arguments: args.map((argument) => ({
      ...valueOf(argument, evaluator),
      ...(argument.key !== undefined && { key: argument.key }),
      location: locate(line, argument),
    })),
    location: locate(line, name),
  };
}
