/** The numbers of `--arg i32=5` and its kin. */
import { bytesOf, scalarArray } from '../../sim/launch/launch.js';
import { numberToHalf } from '../../sim/numeric/half.js';
import { InputError } from '../../support/errors.js';

/** Each type as NumPy spells it: a letter, and the size in bytes. */
export const NUMBER_TYPES = new Map(
  ['i8', 'u8', 'i16', 'u16', 'i32', 'u32', 'i64', 'u64', 'f16', 'f32', 'f64'].map((name) => {
    return [name, `${name[0]}${Number(name.slice(1)) / 8}`];
  }),
);

/** Half a step beyond each type's largest number. */
const ROUNDS_TO_INFINITY: Record<string, number> = {
  f16: 2 ** 16 - 2 ** 4,
  f32: 2 ** 128 - 2 ** 103,
  f64: Infinity,
};

/** Hexadecimal gives the bits, so `i32=0xffffffff` is -1. */
function integerBytes(type: string, text: string): Uint8Array {
  const [, sign, digits] = /^([+-]?)(0x[\da-f]+|\d+)$/i.exec(text) ?? [];
  if (digits === undefined) throw new InputError(`\`${text}\` is not a whole number`);
  const value = sign === '-' ? -BigInt(digits) : BigInt(digits);
  const bits = Number(type.slice(1));
  const isSigned = type.startsWith('i') && (sign === '-' || !/x/i.test(digits));
  if (value !== (isSigned ? BigInt.asIntN : BigInt.asUintN)(bits, value)) {
    throw new InputError(`${text} does not fit in ${type}`);
  }
  return bytesOf(scalarArray('u64', value)).subarray(0, bits / 8);
}

function floatBytes(type: string, text: string): Uint8Array {
  const isFinite = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text);
  const isInfinite = /^[+-]?inf(inity)?$/i.test(text);
  if (!isFinite && !isInfinite && !/^nan$/i.test(text)) {
    throw new InputError(`\`${text}\` is not a number`);
  }
  const value = Number(isInfinite ? text.replace(/inf.*/i, 'Infinity') : text);
  if (isFinite && Math.abs(value) >= ROUNDS_TO_INFINITY[type])
    throw new InputError(`${text} does not fit in ${type}`);
  if (type === 'f16') return bytesOf(Uint16Array.of(numberToHalf(value)));
  return bytesOf(scalarArray(type === 'f32' ? 'f32' : 'f64', value));
}

export function scalarBytes(type: string, text: string): Uint8Array {
  return type.startsWith('f') ? floatBytes(type, text) : integerBytes(type, text);
}
