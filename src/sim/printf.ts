/** C's `printf`, over the block of naturally aligned arguments that device code passes. */
import { alignUp } from '../support/align.js';
import { isNegative } from './numeric/bits.js';

export interface PrintfMemory {
  readonly pointerBytes: number;
  bytesAt(address: number, count: number): DataView;
  stringAt(address: number): string;
}

const CONVERSION =
  /%([-+ #0]*)(\*|\d{0,4})(?:\.(\*|\d{0,2}))?(hh|h|ll|l|z|j|t)?([diuoxXcspfFeEgG%])/g;
const RADIXES: Record<string, number> = { o: 8, x: 16, X: 16 };
const NARROW_BITS: Record<string, number> = { hh: 8, h: 16 };
const DEFAULT_PRECISION = 6;
const MOST_DECIMALS = 100;

function exponential(size: number, precision: number): string {
  return size.toExponential(precision).replace(/(?<=e[+-])\d$/, '0$&');
}

/** JavaScript turns to exponents at 1e21 and rounds a tie up, where C rounds it to even. */
function fixed(size: number, precision: number): string {
  if (size >= 1e21) return BigInt(size) + (0).toFixed(precision).slice(1);
  const [, kept, last] = /^(.*?(\d))\.?50*$/.exec(size.toFixed(MOST_DECIMALS)) ?? [];
  const isTie =
    kept !== undefined && (kept.split('.')[1] ?? '').length === precision && size % 1 !== 0;
  return isTie && Number(last) % 2 === 0 ? kept : size.toFixed(Math.min(precision, MOST_DECIMALS));
}

function floatDigits(size: number, letter: string, precision: number, keepZeros: boolean): string {
  if (!Number.isFinite(size)) return Number.isNaN(size) ? 'nan' : 'inf';
  if (letter === 'f') return fixed(size, precision);
  if (letter === 'e') return exponential(size, precision);
  const decimals = Math.max(precision, 1) - 1;
  const exponent = Number(size.toExponential(decimals).split('e')[1]);
  const isPlain = exponent >= -4 && exponent <= decimals;
  const text = isPlain ? fixed(size, decimals - exponent) : exponential(size, decimals);
  return keepZeros ? text : text.replace(/(\.\d*?)0+(?=e|$)/, '$1').replace(/\.(?=e|$)/, '');
}

function padded(prefix: string, digits: string, flags: string, width: number): string {
  if (flags.includes('-') || width < 0) return (prefix + digits).padEnd(Math.abs(width));
  if (flags.includes('0') && /^[\dA-Fa-f]/.test(digits))
    return prefix + digits.padStart(width - prefix.length, '0');
  return (prefix + digits).padStart(width);
}

function signOf(negative: boolean, flags: string): string {
  return negative ? '-' : (['+', ' '].find((sign) => flags.includes(sign)) ?? '');
}

class PrintfArguments {
  count = 0;

  constructor(
    private address: number,
    private readonly memory: PrintfMemory,
  ) {}

  integer(bytes: number): bigint {
    const view = this.next(bytes);
    return bytes === 8 ? view.getBigInt64(0, true) : BigInt(view.getInt32(0, true));
  }

  /** The sign or base mark, and then the rest. */
  convert(letter: string, flags: string, length = '', precision?: number): [string, string] {
    const { pointerBytes } = this.memory;
    const pointer = (): bigint => BigInt.asUintN(8 * pointerBytes, this.integer(pointerBytes));
    if (letter === 'c') return ['', String.fromCharCode(Number(this.integer(4) & 0xffn))];
    if (letter === 's') return ['', this.memory.stringAt(Number(pointer())).slice(0, precision)];
    if (letter === 'p') return ['0x', pointer().toString(16)];
    if ('fFeEgG'.includes(letter)) {
      const value = this.next(8).getFloat64(0, true);
      const places = precision ?? DEFAULT_PRECISION;
      const digits = floatDigits(
        Math.abs(value),
        letter.toLowerCase(),
        places,
        flags.includes('#'),
      );
      return [signOf(isNegative(value), flags), digits];
    }
    const bytes = length === '' || length in NARROW_BITS ? 4 : length === 'll' ? 8 : pointerBytes;
    const signed = letter === 'd' || letter === 'i';
    const value = (signed ? BigInt.asIntN : BigInt.asUintN)(
      NARROW_BITS[length] ?? 8 * bytes,
      this.integer(bytes),
    );
    const digits = (value < 0 ? -value : value)
      .toString(RADIXES[letter])
      .padStart(precision ?? 1, '0');
    if (signed) return [signOf(value < 0, flags), digits];
    const isMarked = flags.includes('#') && value !== 0n && letter in RADIXES;
    return [isMarked ? (letter === 'o' ? '0' : '0x') : '', digits];
  }

  private next(bytes: number): DataView {
    this.address = alignUp(this.address, bytes) + bytes;
    this.count++;
    return this.memory.bytesAt(this.address - bytes, bytes);
  }
}

export function formatPrintf(
  format: string,
  argumentsAddress: number,
  memory: PrintfMemory,
): { text: string; argumentCount: number } {
  const values = new PrintfArguments(argumentsAddress, memory);
  const amount = (text: string): number =>
    text === '*' ? Number(values.integer(4)) % 100 : Number(text);
  const text = format.replace(CONVERSION, (_, flags, widthText, precisionText, length, letter) => {
    if (letter === '%') return '%';
    const width = amount(widthText);
    const precision = precisionText === undefined ? undefined : Math.max(0, amount(precisionText));
    const converted = padded(...values.convert(letter, flags, length, precision), flags, width);
    return /[A-Z]/.test(letter) ? converted.toUpperCase() : converted;
  });
  return { text, argumentCount: values.count };
}
