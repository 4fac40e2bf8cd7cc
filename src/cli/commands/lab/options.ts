/** Option parsers, and the reading of a snippet, that the lab's commands share. */
import { InvalidArgumentError } from 'commander';
import type { Snippet } from '../../../apps/lab/snippet.js';
import { readText } from '../../../host/files.js';
import { wholeNumber, type WarpasCommand } from '../../command.js';
import { addSourceOptions, sourceOptionsOf, type InputFlags } from '../../input-options.js';
import type { Terminal } from '../../terminal.js';

/** Four times what any chip holds on one scheduler. */
export const MOST_WARPS = 64;

export function numberFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = wholeNumber(text.trim());
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Expected ${least} to ${most}.`);
  };
}

/** Reads `1,2,4`, `0-4`, or a mix of the two. */
export function numbersFrom(least: number, most: number): (text: string) => number[] {
  const read = numberFrom(least, most);
  function expand(item: string): number[] {
    const [first, last = first, ...extra] = item.split('-').map(read);
    if (last < first || extra.length > 0)
      throw new InvalidArgumentError('Expected a range like 1-4.');
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  }
  return (text) => [...new Set(text.split(',').flatMap(expand))];
}

export function namesFrom<Name extends string>(...names: Name[]): (text: string) => Name[] {
  function read(item: string): Name {
    const name = names.find((each) => each === item.trim().toLowerCase());
    if (name === undefined) throw new InvalidArgumentError(`Expected some of ${names.join(', ')}.`);
    return name;
  }
  return (text) => [...new Set(text.split(',').map(read))];
}

export function addSnippetOptions(command: WarpasCommand): WarpasCommand {
  return addSourceOptions(command, "set a variable of the snippet's scripts", "the snippet's");
}

export async function openSnippet(
  file: string,
  flags: InputFlags,
  terminal: Terminal,
): Promise<Snippet> {
  const { readSnippet } = await import('../../../apps/lab/snippet.js');
  const snippet = await readSnippet(readText(file), sourceOptionsOf(file, flags));
  terminal.diagnose(snippet.warnings);
  return snippet;
}
