import { Command, InvalidArgumentError } from 'commander';
import type { Terminal } from './terminal.js';

/** Adds a command to the program. An action imports its heavy code when it runs, not before. */
export type AddCommand = (program: WarpasCommand, terminal: Terminal) => void;

export class WarpasCommand extends Command {
  override createCommand(name?: string): WarpasCommand {
    return new WarpasCommand(name);
  }

  /** The closing lines of its `--help`. */
  examples(...commandLines: string[]): this {
    const heading = commandLines.length === 1 ? 'Example' : 'Examples';
    return this.addHelpText('after', [`\n${heading}:`, ...commandLines].join('\n  '));
  }
}

/** Option parser for a flag that may be given many times. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Option parser for a count, in decimal or hexadecimal. */
export function wholeNumber(text: string): number {
  const value = /^(\d+(e\d+)?|0x[\da-f]+)$/i.test(text) ? Number(text) : NaN;
  if (!Number.isSafeInteger(value)) throw new InvalidArgumentError('Expected a whole number.');
  return value;
}

export function positiveNumber(text: string): number {
  const value = wholeNumber(text);
  if (value === 0) throw new InvalidArgumentError('Expected 1 or more.');
  return value;
}
