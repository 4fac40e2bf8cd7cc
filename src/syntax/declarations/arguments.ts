/** Takes a directive's arguments one by one, and says what was expected when one is wrong. */
import { bytesOfHex } from '../../support/bytes.js';
import { InputError, type SourceLocation } from '../../support/errors.js';
import type { Directive, DirectiveArgument } from './directive.js';

export type IntegerRange = readonly [lowest: number, highest: number];
export type NameTable = Readonly<Record<string, number>>;

export const BYTE: IntegerRange = [0, 0xff];
export const HALF: IntegerRange = [0, 0xffff];
export const WORD: IntegerRange = [0, 0xffffffff];
export const SIZE: IntegerRange = [0, Number.MAX_SAFE_INTEGER];
export const SIGNED: IntegerRange = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];

const MOST_LISTED_NAMES = 16;

/** One argument, which may be missing. `what` is how messages speak of it. */
export class ArgumentValue {
  constructor(
    readonly written: DirectiveArgument | undefined,
    private readonly what: string,
    readonly location: SourceLocation | undefined,
  ) {}

  get kind(): DirectiveArgument['kind'] | undefined {
    return this.written?.kind;
  }

  refuse(expected: string): never {
    const message = this.written
      ? `${this.what} must be ${expected}`
      : `${this.what} is missing: give ${expected}`;
    throw new InputError({ message, location: this.location });
  }

  /** The argument, unless it is missing. */
  given(): ArgumentValue | undefined {
    return this.written && this;
  }

  integer([lowest, highest]: IntegerRange): number {
    const value = this.written?.kind === 'integer' ? this.written.value : NaN;
    if (value >= lowest && value <= highest) return Number(value);
    return this.refuse(
      highest > WORD[1] ? 'a whole number' : `a whole number from ${lowest} to ${highest}`,
    );
  }

  /** A word, or a string for a name that is not a word. */
  text(): string {
    const { written } = this;
    if (!written || written.kind === 'integer') return this.refuse('a name');
    return written.text.includes('\0') ? this.refuse('free of zero bytes') : written.text;
  }

  /** One of a table's names, in either case. Given a range, also any number in it. */
  named(table: NameTable, range?: IntegerRange): number {
    if (range && this.kind === 'integer') return this.integer(range);
    const names = Object.keys(table);
    const text = this.written?.kind === 'word' ? this.written.text.toLowerCase() : undefined;
    const name = names.find((each) => each.toLowerCase() === text);
    if (name !== undefined) return table[name];
    const listed =
      names.slice(0, MOST_LISTED_NAMES).join(', ') +
      (names.length > MOST_LISTED_NAMES ? ', …' : '');
    return this.refuse(`${range ? 'a number or ' : ''}one of ${listed}`);
  }

  bytes(): Uint8Array {
    const digits = this.written?.kind === 'string' ? this.written.text.replaceAll(' ', '') : '?';
    return bytesOfHex(digits) ?? this.refuse('a string of bytes in hexadecimal');
  }
}

export class Arguments {
  readonly location: SourceLocation | undefined;
  private readonly unread: Set<DirectiveArgument>;

  constructor(private readonly directive: Directive) {
    this.location = directive.location;
    this.unread = new Set(directive.arguments);
  }

  /** The next argument that has no key. */
  next(what: string): ArgumentValue {
    return this.take(undefined, what);
  }

  option(key: string): ArgumentValue | undefined {
    return this.take(key, `\`${key}\``).given();
  }

  /** All that are left with no key, or with one of the keys given. */
  rest(what: string, ...keys: string[]): ArgumentValue[] {
    const taken = [...this.unread].filter(({ key }) => key === undefined || keys.includes(key));
    return taken.map((written) => this.wrap(written, what));
  }

  refuse(message: string, ...notes: string[]): never {
    throw new InputError({ message, location: this.location, notes });
  }

  /** Refuses whatever has not been taken. */
  finish(): void {
    for (const { key, location = this.location } of this.unread) {
      const message = `\`.${this.directive.name}\` takes no ${key ? `\`${key}=\` here` : 'more arguments'}`;
      throw new InputError({ message, location });
    }
  }

  private take(key: string | undefined, what: string): ArgumentValue {
    for (const written of this.unread) if (written.key === key) return this.wrap(written, what);
    return this.wrap(undefined, what);
  }

  private wrap(written: DirectiveArgument | undefined, what: string): ArgumentValue {
    if (written) this.unread.delete(written);
    return new ArgumentValue(
      written,
      `${what} of \`.${this.directive.name}\``,
      written?.location ?? this.location,
    );
  }
}
