/** The spelling of a directive and its arguments. */
import { hexDigits } from '../../support/bytes.js';
import { hex } from '../../support/text.js';

/** An argument's text, or nothing to leave it out. */
export type Piece = string | undefined | false;

/** Also escapes what the preprocessor would take for a script or a tag, and all that is not ASCII. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]|[<`%]|\[(?=[+-])|\$(?=\{)|\/(?=\*)/g, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

/** Text for a comment, where nothing may open a script or drive a terminal. */
export function remark(text: string): string {
  return `// ${text.replace(/[^\w .,:()*&+=/-]|\/(?=\*)/g, '_')}`;
}

/** Bare where the grammar reads it as one plain word. */
export function name(text: string): string {
  return /^[A-Za-z_]\w*$/.test(text) && !/^(inf|[qs]nan)$/i.test(text) ? text : quote(text);
}

export function number(value: number): string {
  return Math.abs(value) < 10 ? String(value) : hex(value);
}

/** A table's name for a number, or the number. */
export function named(table: Readonly<Record<string, number>>, value: number): string {
  for (const key in table) if (table[key] === value) return key;
  return hex(value);
}

/** `key=value`, unless the value is absent or is what the reader assumes. */
export function option(
  key: string,
  value: string | number | Uint8Array | undefined,
  assumed?: string | number,
): Piece {
  if (value === undefined || value === assumed) return undefined;
  if (typeof value === 'number') return `${key}=${number(value)}`;
  return `${key}=${quote(typeof value === 'string' ? value : hexDigits(value))}`;
}

export function directive(word: string, ...pieces: Piece[]): string {
  return [`.${word}`, ...pieces.filter(Boolean)].join(' ');
}
