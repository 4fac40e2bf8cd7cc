/** What `-k` means. */
import { distance } from 'fastest-levenshtein';
import { InputError } from '../support/errors.js';
import { plural } from '../support/text.js';
import { demangle } from './demangle.js';

const MOST_SUGGESTIONS = 8;
const LONGEST_SUGGESTION = 160;

/** Cuts the bracketed group that ends the name: `f<int>(int)` to `f<int>`, and that to `f`. */
function withoutLastGroup(name: string, open: string, close: string): string {
  if (!name.endsWith(close)) return name;
  let depth = 0;
  for (let index = name.length - 1; index > 0; index--) {
    const character = name[index];
    if (character === close) depth++;
    else if (character === open && --depth === 0) return name.slice(0, index);
  }
  return name;
}

/** Demanglers and people differ on spaces, and on whether a kernel's `void` is written. */
function compact(name: string): string {
  return name.replace(/^ *(__global__ +)?void +/, '').replaceAll(' ', '');
}

/** The ways to name a function, from the most exact to the least. */
function spellingsOf(symbol: string): string[] {
  const signature = compact(demangle(symbol));
  const instance = withoutLastGroup(signature, '(', ')');
  const qualified = withoutLastGroup(instance, '<', '>');
  const scope = qualified.lastIndexOf('::');
  const start = scope < 0 ? 0 : scope + '::'.length;
  return [signature, instance, qualified, instance.slice(start), qualified.slice(start)];
}

/** Takes each piece between two stars at its first place, which never needs to be undone. */
function wildcardTest(pattern: string): (name: string) => boolean {
  const pieces = pattern.split('*').map((piece, index, all) => {
    const literal = piece.replace(/[$()+.[\\\]^{|}]/g, '\\$&').replaceAll('?', '.');
    const start = index === 0 ? '^' : '';
    const end = index === all.length - 1 ? '$' : '';
    return new RegExp(start + literal + end, 'gs');
  });
  return (name) => {
    let position = 0;
    return pieces.every((piece) => {
      piece.lastIndex = position;
      const found = piece.test(name);
      position = piece.lastIndex;
      return found;
    });
  };
}

function matchingExpression(symbols: readonly string[], source: string): string[] {
  let expression: RegExp;
  try {
    expression = new RegExp(source);
  } catch (error) {
    throw new InputError(`-k /${source}/ is not valid: ${(error as Error).message}`);
  }
  return symbols.filter((symbol) => expression.test(symbol) || expression.test(demangle(symbol)));
}

/**
 * The symbols that a `-k` value picks. The most exact reading that picks any wins, so a full name
 * never drags in its neighbours, although it may hold a `*`.
 */
export function chooseSymbols(symbols: ReadonlySet<string>, choice: string): string[] {
  if (symbols.has(choice)) return [choice];
  const all = [...symbols];
  const [, expression] = /^\/(.+)\/$/s.exec(choice) ?? [];
  if (expression !== undefined) return matchingExpression(all, expression);

  const wanted = compact(choice);
  const spellings = all.map(spellingsOf);
  for (const level of spellings[0]?.keys() ?? []) {
    const named = all.filter((_, index) => spellings[index][level] === wanted);
    if (named.length > 0) return named;
  }
  const matches = wildcardTest(wanted);
  return all.filter((symbol, index) => matches(symbol) || spellings[index].some(matches));
}

/** A name for a message, short enough to read. */
export function shortName(symbol: string): string {
  const name = demangle(symbol);
  return name.length > LONGEST_SUGGESTION ? `${name.slice(0, LONGEST_SUGGESTION)}…` : name;
}

/** One note for each of the first few. */
export function nameNotes(symbols: readonly string[]): string[] {
  const notes = symbols.slice(0, MOST_SUGGESTIONS).map((symbol) => `  ${shortName(symbol)}`);
  return symbols.length > notes.length ? [...notes, '  … (`warpas list` shows them all)'] : notes;
}

/** What to tell someone whose `-k` picked nothing. */
export function suggestionsFor(symbols: ReadonlySet<string>, choice: string): string[] {
  if (symbols.size === 0) return [];
  const pattern = `*${choice}*`.replace(/(\.?\*)+/g, '*');
  const near = chooseSymbols(symbols, pattern);
  if (near.length > 0) {
    return [`-k '${pattern}' would take ${plural(near.length, 'kernel')}:`, ...nameNotes(near)];
  }
  const ranked = [...symbols].map((symbol) => {
    const names = [symbol, ...spellingsOf(symbol)].map((name) => name.slice(0, LONGEST_SUGGESTION));
    return { symbol, gap: Math.min(...names.map((name) => distance(name, choice))) };
  });
  ranked.sort((first, second) => first.gap - second.gap);
  return ['the closest names are:', ...nameNotes(ranked.map(({ symbol }) => symbol))];
}
