import type { SourceOptions } from './options.js';

export type VariableValue = string | number | boolean;

/** `unknown` is a whole number from JavaScript, which does not tell 2 from 2.0. */
export type NumberType = 'integer' | 'float' | 'unknown';

export const FLOAT_TEXT = /^[+-]?(?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[+-]?\d+)?$/i;
const NUMBER = /^-?(?:0x[\da-f]+|\d+(?:\.\d+)?(?:e[+-]?\d+)?)$/i;

/** `-D` gives text. What reads as a number, `true` or `false` is taken as that. */
function typedValue(value: VariableValue): VariableValue {
  if (typeof value !== 'string') return value;
  if (value === 'true' || value === 'false') return value === 'true';
  if (!NUMBER.test(value)) return value;
  return value.startsWith('-') ? -Number(value.slice(1)) : Number(value);
}

/** The values from `-D`. */
export class Variables {
  readonly defines: ReadonlyMap<string, VariableValue>;
  private readonly unread: Set<string>;

  constructor(defines: SourceOptions['defines'] = {}) {
    this.defines = new Map(Object.entries(defines));
    this.unread = new Set(this.defines.keys());
  }

  get(name: string): VariableValue | undefined {
    this.unread.delete(name);
    const value = this.defines.get(name);
    return value === undefined ? undefined : typedValue(value);
  }

  /** By how the value was written, not by whether it is whole. */
  typeOf(name: string): NumberType {
    const value = this.defines.get(name);
    if (typeof value === 'number') return Number.isInteger(value) ? 'unknown' : 'float';
    return FLOAT_TEXT.test(String(value)) ? 'float' : 'integer';
  }

  /** The `-D` names that nothing has asked for, which are likely to be misspelt. */
  unreadDefines(): string[] {
    return [...this.unread];
  }
}
