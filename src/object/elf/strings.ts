import { concatBytes, latin1Text, strictUtf8Text, utf8Bytes } from '../../support/bytes.js';

/**
 * Names are UTF-8. In one that is not, each byte above 0x7f becomes a lone low surrogate, which no
 * UTF-8 text decodes to. So every name encodes back to the bytes it came from.
 */
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /(?<![\ud800-\udbff])([\udc80-\udcff])/;

function decodeName(bytes: Uint8Array): string {
  const text = strictUtf8Text(bytes);
  if (text !== undefined) return text;
  return latin1Text(bytes).replace(/[\x80-\xff]/g, (character) => {
    return String.fromCharCode(ESCAPE_BASE + character.charCodeAt(0));
  });
}

function encodeName(name: string): Uint8Array {
  const pieces = name.split(ESCAPED_BYTE).map((piece, index) => {
    return index % 2 === 0 ? utf8Bytes(piece) : Uint8Array.of(piece.charCodeAt(0) - ESCAPE_BASE);
  });
  return pieces.length === 1 ? pieces[0] : concatBytes(pieces);
}

/** The zero-terminated string at an offset, and the offset after it. Absent if it does not end. */
export function stringAt(
  table: Uint8Array,
  offset: number,
): { text: string; next: number } | undefined {
  const end = table.indexOf(0, offset);
  return end < 0 ? undefined : { text: decodeName(table.subarray(offset, end)), next: end + 1 };
}

/** Every string of a table in order, or nothing if its last one does not end. */
export function splitStrings(table: Uint8Array): string[] | undefined {
  const strings: string[] = [];
  for (let offset = 0; offset < table.length;) {
    const found = stringAt(table, offset);
    if (!found) return undefined;
    strings.push(found.text);
    offset = found.next;
  }
  return strings;
}

/** A string table under construction. It opens with the given strings, repeats and all. */
export class StringTable {
  private readonly pieces: Uint8Array[] = [];
  private readonly offsets = new Map<string, number>();
  private size = 0;

  constructor(strings: readonly string[]) {
    for (const text of strings) this.append(text);
  }

  /** Where the text first stands as a whole string. */
  find(text: string): number | undefined {
    return this.offsets.get(text);
  }

  /** Adds the text if it is new. */
  offsetOf(text: string): number {
    return this.find(text) ?? this.append(text);
  }

  bytes(): Uint8Array {
    return concatBytes(this.pieces);
  }

  private append(text: string): number {
    const offset = this.size;
    const piece = encodeName(`${text}\0`);
    this.pieces.push(piece);
    this.size += piece.length;
    if (!this.offsets.has(text)) this.offsets.set(text, offset);
    return offset;
  }
}
