import { Grammar, type LineContext } from '../../grammars/parse-line.js';
import type { LineSyntax } from '../../grammars/syntax.js';
import { LineProblem } from './problems.js';

let grammar: Grammar | undefined;

/** Builds the parser, which takes a while, ahead of its first use. */
export function prepareGrammar(): Grammar {
  return (grammar ??= new Grammar());
}

export function parseLine(text: string, context: LineContext): LineSyntax {
  const result = prepareGrammar().parseLine(text, context);
  if ('message' in result) throw new LineProblem(result.message, result);
  return result;
}
