import type { WordSyntax } from '../../grammars/syntax.js';
import { LineProblem } from './problems.js';

const MOST_NAMES = 1024;
const RANGE = /^\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?$/;

function tooMany(pattern: WordSyntax): LineProblem {
  return new LineProblem(`this would name more than ${MOST_NAMES} registers`, pattern);
}

/** `00-03|64-67`. A first number with a leading zero sets the width. */
function expandChoices(choices: string, pattern: WordSyntax): string[] {
  return choices.split('|').flatMap((choice) => {
    const [, first, last = first] = RANGE.exec(choice) ?? [];
    if (first === undefined || Number(last) < Number(first)) {
      throw new LineProblem(`\`${choice.trim()}\` is not a number or a rising range`, pattern, [
        'write a name as a<0-7>, a<0|4> or a<00-03|64-67>',
      ]);
    }
    const length = Number(last) - Number(first) + 1;
    if (length > MOST_NAMES) throw tooMany(pattern);
    return Array.from({ length }, (_, step) => {
      return String(Number(first) + step).padStart(first.length, '0');
    });
  });
}

/** `c<0-1>y<0-1>` gives c0y0, c0y1, c1y0 and c1y1. */
export function expandNames(pattern: WordSyntax): string[] {
  let names = [''];
  pattern.text.split(/[<>]/).forEach((part, index) => {
    const endings = index % 2 === 0 ? [part] : expandChoices(part, pattern);
    if (names.length * endings.length > MOST_NAMES) throw tooMany(pattern);
    names = names.flatMap((name) => endings.map((ending) => name + ending));
  });
  return names;
}

/** The pattern without its numbers: `track` for `track<0-1>`. */
export function stemOf(pattern: WordSyntax): string {
  return pattern.text.replace(/<[^>]*>/g, '');
}

/** The name with 0 for each number: `c0y0` for `c<0-7>y<0-7>`. */
export function zerothNameOf(pattern: WordSyntax): string {
  return pattern.text.replace(/<[^>]*>/g, '0');
}
