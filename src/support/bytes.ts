const ENCODER = new TextEncoder();
const DECODER = new TextDecoder('utf-8', { ignoreBOM: true });
const STRICT_DECODER = new TextDecoder('utf-8', { ignoreBOM: true, fatal: true });
/** Well under the most arguments that a call may have. */
const CHARACTERS_AT_ONCE = 1 << 13;

export function concatBytes(pieces: readonly Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(pieces.reduce((total, { length }) => total + length, 0));
  let offset = 0;
  for (const piece of pieces) {
    bytes.set(piece, offset);
    offset += piece.length;
  }
  return bytes;
}

export function sameBytes(first: Uint8Array, second: Uint8Array): boolean {
  if (first.length !== second.length) return false;
  for (let index = 0; index < first.length; index++) {
    if (first[index] !== second[index]) return false;
  }
  return true;
}

/** As `indexOf`, for a part that is not empty. Horspool's search steps over most of the bytes. */
export function indexOfBytes(bytes: Uint8Array, part: Uint8Array, from: number = 0): number {
  const last = part.length - 1;
  if (last < 0) return -1;
  const steps = new Int32Array(256).fill(part.length);
  for (let index = 0; index < last; index++) steps[part[index]] = last - index;
  for (let at = from; at + last < bytes.length; at += steps[bytes[at + last]]) {
    let index = last;
    while (index >= 0 && bytes[at + index] === part[index]) index--;
    if (index < 0) return at;
  }
  return -1;
}

export function utf8Bytes(text: string): Uint8Array {
  return ENCODER.encode(text);
}

export function utf8Text(bytes: Uint8Array): string {
  return DECODER.decode(bytes);
}

/** Nothing if the bytes are not UTF-8. */
export function strictUtf8Text(bytes: Uint8Array): string | undefined {
  try {
    return STRICT_DECODER.decode(bytes);
  } catch {
    return undefined;
  }
}

export function latin1Bytes(text: string): Uint8Array {
  return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
}

/** One character for each byte. What `TextDecoder` calls Latin-1 is Windows-1252. */
export function latin1Text(bytes: Uint8Array): string {
  let text = '';
  for (let start = 0; start < bytes.length; start += CHARACTERS_AT_ONCE) {
    text += String.fromCharCode(...bytes.subarray(start, start + CHARACTERS_AT_ONCE));
  }
  return text;
}

const HEX_PAIRS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function hexDigits(bytes: Uint8Array): string {
  return bytes.reduce((digits, byte) => digits + HEX_PAIRS[byte], '');
}

/** Nothing unless there are two hexadecimal digits for each byte. */
export function bytesOfHex(digits: string): Uint8Array | undefined {
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits)) return undefined;
  const bytes = new Uint8Array(digits.length / 2);
  return bytes.map((_, index) => parseInt(digits.slice(2 * index, 2 * index + 2), 16));
}
