/**
 * What an instruction says, in nvdisasm's own terms, with no bits and no control code.
 * Operations are immutable: the decoder hands out one object for equal words.
 */

/** General, uniform, predicate, uniform predicate, convergence barrier and scoreboard. */
export type RegisterFile = 'R' | 'UR' | 'P' | 'UP' | 'B' | 'SB';

/** The index that spells RZ, URZ, PT and UPT. It reads as zero or true, and drops writes. */
export const ZERO_INDEX = { R: 255, UR: 255, P: 7, UP: 7 } as const;

/** Register indices from here up stand for named registers that are not yet allocated. */
export const FIRST_VIRTUAL = 256;

export interface Decorations {
  /** `-R2` */
  readonly negate?: boolean;
  /** `|R2|` */
  readonly absolute?: boolean;
  /** `~R2`, or `!P2` on a predicate */
  readonly invert?: boolean;
  /** `R2.H1`, `R0.CC`, `[R4.64]`, `0.5.NEG`: the words after the dots, other than `reuse`. */
  readonly suffixes?: readonly string[];
}

export interface RegisterOperand extends Decorations {
  readonly kind: 'register';
  readonly file: RegisterFile;
  readonly index: number;
  readonly reuse?: boolean;
}

/** A decoded integer has the sign that nvdisasm prints: `-0x1` and `0xffffffff` both occur. */
export interface IntegerOperand extends Decorations {
  readonly kind: 'integer';
  readonly value: number;
  /** Written in decimal. Where a float is expected, `1` means 1.0 and `0x3f800000` means its bits. */
  readonly decimal?: boolean;
  /** A 64-bit immediate in full, where it is too large for `value` to hold exactly. */
  readonly exact?: bigint;
}

export interface FloatOperand extends Decorations {
  readonly kind: 'float';
  readonly value: number;
  /** For a NaN: `+QNAN`, `-QNAN(0x1)`, `+SNAN`. The payload is the mantissa less its quiet bit. */
  readonly nan?: { readonly negative: boolean; readonly quiet: boolean; readonly payload?: number };
}

/** `c[0x0][0x140]`, `c[0x3][R2+0x4]`, `c[0x0][UR4]`, or `cx[UR4][0x10]` with a register as bank. */
export interface ConstantOperand extends Decorations {
  readonly kind: 'constant';
  readonly bank: number | RegisterOperand;
  readonly base?: RegisterOperand;
  readonly uniform?: RegisterOperand;
  readonly offset: number;
}

/** `[R2+0x10]`, `[R2.X4+UR4+0x10]`, `[0x10]`, `desc[UR8][R16.64]`, `gdesc[UR4]`, `a[0x70]`. */
export interface AddressOperand extends Decorations {
  readonly kind: 'address';
  /** The word before the brackets, as in `gdesc[UR4]`. */
  readonly space?: string;
  /** The UR8 of `desc[UR8][R16.64]`. Left out in source, it is what ptxas would write. */
  readonly descriptor?: RegisterOperand;
  readonly base?: RegisterOperand;
  readonly uniform?: RegisterOperand;
  readonly offset: number;
}

/** A word that stands for itself: `SR_TID.X`, `PR`, `CC.EQ`, `1D`, `RGBA`, `SRZ`, `{2,1}`. */
export interface NameOperand extends Decorations {
  readonly kind: 'name';
  /** The whole word, with its dots. */
  readonly name: string;
}

/** A place in the code, as a byte offset from the kernel's start. Encodes as an integer too. */
export interface TargetOperand {
  readonly kind: 'target';
  readonly address: number;
}

/** A place in the code by name. It becomes a target just before encoding. */
export interface LabelOperand {
  readonly kind: 'label';
  readonly name: string;
  /** Bytes added to the label's address. */
  readonly offset?: number;
}

export type Operand =
  | RegisterOperand
  | IntegerOperand
  | FloatOperand
  | ConstantOperand
  | AddressOperand
  | NameOperand
  | TargetOperand
  | LabelOperand;

export interface Operation {
  /** `@P0`, `@!UP1`. Absent when the instruction always runs. */
  readonly guard?: RegisterOperand;
  /** The mnemonic up to its first dot. */
  readonly opcode: string;
  readonly modifiers: readonly string[];
  /** `BRX R2 -0x80` and `RET.REL R20 0x0` have two operands each, although no comma parts them. */
  readonly operands: readonly Operand[];
  /**
   * Bits that the text does not show and that differ from what ptxas writes, as a mask to flip in
   * the encoded word. Source spells it `.flip 0x…` after the operands.
   */
  readonly flippedBits?: bigint;
}

/** The opcode of a word that the tables cannot decode. Its `flippedBits` are the whole word. */
export const RAW_OPCODE = '.raw';

export const NO_OPERATION: Operation = { opcode: 'NOP', modifiers: [], operands: [] };

export function register(file: RegisterFile, index: number): RegisterOperand {
  return { kind: 'register', file, index };
}

export function isZeroRegister({ file, index }: Pick<RegisterOperand, 'file' | 'index'>): boolean {
  return file !== 'B' && file !== 'SB' && index === ZERO_INDEX[file];
}

export function isPredicate(operand: Operand): boolean {
  return operand.kind === 'register' && (operand.file === 'P' || operand.file === 'UP');
}

type RegisterMapper = (operand: RegisterOperand) => RegisterOperand;

function mapOperandRegisters(operand: Operand, map: RegisterMapper): Operand {
  if (operand.kind === 'register') return map(operand);
  if (operand.kind !== 'constant' && operand.kind !== 'address') return operand;
  const inner = {
    ...(operand.base && { base: map(operand.base) }),
    ...(operand.uniform && { uniform: map(operand.uniform) }),
  };
  if (operand.kind === 'address') {
    const descriptor = operand.descriptor && { descriptor: map(operand.descriptor) };
    return { ...operand, ...inner, ...descriptor };
  }
  const bank = typeof operand.bank === 'number' ? operand.bank : map(operand.bank);
  return { ...operand, ...inner, bank };
}

/** Rewrites every register that the operation names: its guard, its operands, and in brackets. */
export function mapRegisters(operation: Operation, map: RegisterMapper): Operation {
  const operands = operation.operands.map((operand) => mapOperandRegisters(operand, map));
  return { ...operation, operands, ...(operation.guard && { guard: map(operation.guard) }) };
}

export function hasReuseFlag({ operands }: Operation): boolean {
  return operands.some((operand) => operand.kind === 'register' && operand.reuse);
}
