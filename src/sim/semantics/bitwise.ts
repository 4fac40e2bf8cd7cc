/** Logic, shifts, and bit fields. */
import { countBits } from '../../ir/run-counts.js';
import { extend, lowMask, reverseBits } from '../numeric/bits.js';
import { SINK_ROW, type Row } from '../rows.js';
import type { Builder, LaneFunction, SemanticsTable } from './builder.js';
import { integerTarget } from './flags.js';
import { isSigned } from './integer.js';

export const LOGIC: Record<string, (x: number, y: number) => number> = {
  AND: (x, y) => x & y,
  OR: (x, y) => x | y,
  XOR: (x, y) => x ^ y,
};

/** Bit `4a + 2b + c` of the table is the result for the bits a, b and c. */
export function lookUpBits(table: number, a: number, b: number, c: number): number {
  let result = 0;
  for (let entry = 0; entry < 8; entry++) {
    if (((table >> entry) & 1) === 0) continue;
    result |= (entry & 4 ? a : ~a) & (entry & 2 ? b : ~b) & (entry & 1 ? c : ~c);
  }
  return result;
}

/** Sets the predicate that a logic instruction may derive from its result. */
function testResult(b: Builder, predicate: Row, result: Row): void {
  const test = !b.features.conditionCode
    ? (b.choice<LaneFunction>({ PAND: (x, p) => Number(x !== 0) & p }) ??
      ((x, p) => Number(x !== 0) | p))
    : (b.choice<LaneFunction>({
        NZ: (x) => Number(x !== 0),
        Z: (x) => Number(x === 0),
        T: () => 1,
      }) ?? (() => 0));
  const other = b.optionalPredicate(false);
  if (predicate !== SINK_ROW) b.compute(predicate, [result, other], test);
}

function logic(b: Builder): void {
  const combine = b.requiredChoice<LaneFunction>({ ...LOGIC, PASS_B: (_, y) => y });
  const [predicate, target] = [b.predicateTarget(), integerTarget(b)];
  b.compute(target, [b.word(), b.word()], combine);
  testResult(b, predicate, target);
}

function logicOfThree(b: Builder): void {
  const [predicate, target] = [b.predicateTarget(), integerTarget(b)];
  const sources = [b.word(), b.word(), b.word()];
  const table = b.flag('LUT')
    ? b.immediate()
    : b.requiredChoice({ AND: 0x80, OR: 0xfe, XOR: 0x96 });
  b.compute(target, sources, (x, y, z) => lookUpBits(table, x, y, z));
  testResult(b, predicate, target);
}

/** A shift count stops at the width, or with `.W` wraps around. */
function shiftCount(b: Builder, width: number): Row {
  const wraps = b.flag('W');
  return b.derive([b.word()], (count) =>
    wraps ? count & (width - 1) : Math.min(count >>> 0, width),
  );
}

/** The 32 bits from `position` up of a 64-bit value that has `fill` above it and zeros below. */
function wordAt(position: number, low: number, high: number, fill: number): number {
  const wordNumbered = (n: number): number => (n < 0 ? 0 : n === 0 ? low : n === 1 ? high : fill);
  const [word, bit] = [position >> 5, position & 31];
  return (wordNumbered(word) >>> bit) | ((wordNumbered(word + 1) << 1) << (31 - bit));
}

const FUNNEL_TYPES = {
  U32: { width: 32, signed: false },
  S32: { width: 32, signed: true },
  U64: { width: 64, signed: false },
  S64: { width: 64, signed: true },
};

function funnelShift(b: Builder): void {
  const direction = b.requiredChoice({ L: -1, R: 1 });
  const { width, signed } = b.choice(FUNNEL_TYPES) ?? FUNNEL_TYPES.U32;
  const start = b.flag('HI') || (direction < 0 && !b.features.funnelShiftHalves) ? 32 : 0;
  b.compute(integerTarget(b), [b.word(), shiftCount(b, width), b.word()], (low, count, high) => {
    return wordAt(start + direction * count, low, high, signed ? high >> 31 : 0);
  });
}

function shiftRight(value: number, count: number, signed: boolean): number {
  if (signed) return value >> Math.min(count, 31);
  return count > 31 ? 0 : (value >>> count) | 0;
}

function shiftLeft(value: number, count: number): number {
  return count > 31 ? 0 : value << count;
}

function maybeReversed(b: Builder): Row {
  return b.flag('BREV') ? b.derive([b.word()], reverseBits) : b.word();
}

/** A field is given as its position in byte 0 and its length in byte 1. */
function extractField(b: Builder): void {
  const signed = isSigned(b);
  b.compute(integerTarget(b), [maybeReversed(b), b.word()], (value, field) => {
    const length = Math.min((field >> 8) & 0xff, 32);
    return extend(shiftRight(value, field & 0xff, signed), length, signed);
  });
}

function insertField(b: Builder): void {
  b.compute(integerTarget(b), [b.word(), b.word(), b.word()], (value, field, base) => {
    const mask = shiftLeft(lowMask((field >> 8) & 0xff), field & 0xff);
    return (base & ~mask) | (shiftLeft(value, field & 0xff) & mask);
  });
}

/** The highest bit that differs from the sign; with `.SH`, the shift that brings it to the top. */
function findLeadingOne(b: Builder): void {
  const [signed, asShift] = [isSigned(b), b.flag('SH')];
  b.compute(integerTarget(b), [b.word()], (value) => {
    const zeros = Math.clz32(signed && value < 0 ? ~value : value);
    return asShift && zeros < 32 ? zeros : 31 - zeros;
  });
}

/** For each mode of PRMT, the byte selectors that the low two bits of its operand stand for. */
const PERMUTE_MODES = {
  F4E: [0x3210, 0x4321, 0x5432, 0x6543],
  B4E: [0x5670, 0x6701, 0x7012, 0x0123],
  RC8: [0x0000, 0x1111, 0x2222, 0x3333],
  ECL: [0x3210, 0x3211, 0x3222, 0x3333],
  ECR: [0x0000, 0x1110, 0x2210, 0x3210],
  RC16: [0x1010, 0x3232, 0x1010, 0x3232],
};

/** Each nibble picks one of eight bytes, and its top bit asks for that byte's sign instead. */
function permuteBytes(b: Builder): void {
  const mode = b.choice(PERMUTE_MODES);
  b.compute(b.target(), [b.word(), b.word(), b.word()], (low, control, high) => {
    const selectors = mode ? mode[control & 3] : control;
    let result = 0;
    for (let place = 0; place < 4; place++) {
      const selector = selectors >> (4 * place);
      const byte = extend((selector & 4 ? high : low) >> (8 * (selector & 3)), 8, true);
      result |= ((selector & 8 ? byte >> 7 : byte) & 0xff) << (8 * place);
    }
    return result;
  });
}

function bitMask(b: Builder): void {
  const limit = b.flag('W') ? (n: number) => n & 31 : (n: number) => Math.min(n >>> 0, 32);
  b.compute(b.target(), [b.word(), b.word()], (position, length) => {
    return shiftLeft(lowMask(limit(length)), limit(position));
  });
}

export const BITWISE: SemanticsTable = {
  LOP: logic,
  LOP32I: logic,
  LOP3: logicOfThree,
  SHF: funnelShift,
  SHL: (b) => b.compute(integerTarget(b), [b.word(), shiftCount(b, 32)], shiftLeft),
  SHR: (b) => {
    const signed = isSigned(b);
    const shift: LaneFunction = (value, count) => shiftRight(value, count, signed);
    b.compute(integerTarget(b), [maybeReversed(b), shiftCount(b, 32)], shift);
  },
  BFE: extractField,
  BFI: insertField,
  BMSK: bitMask,
  SGXT: (b) => {
    const signed = isSigned(b);
    b.compute(b.target(), [b.word(), shiftCount(b, 32)], (x, width) => extend(x, width, signed));
  },
  BREV: (b) => b.compute(b.target(), [b.word()], reverseBits),
  FLO: findLeadingOne,
  // Kepler's takes a mask too.
  POPC: (b) => {
    const [target, value] = [b.target(), b.word()];
    const mask = b.remaining > 0 ? b.word() : b.literal(-1);
    b.compute(target, [value, mask], (x, y) => countBits(x & y));
  },
  PRMT: permuteBytes,
};
