/**
 * An operation as the tables see it: a row of slots, each with a shape, some numbers and some words.
 * Slot 0 is the guard, slot 1 the mnemonic, and the operands follow. So `@!P0 LDG.E R2, [R4.64+0x8]`
 * is `@ 0 ~`, `LDG E`, `R 2`, `[R+#] 4 8 R:64`. Numbers go to number fields, and words to choices.
 */
import {
  isZeroRegister,
  register,
  ZERO_INDEX,
  type AddressOperand,
  type ConstantOperand,
  type Decorations,
  type Operand,
  type Operation,
  type RegisterFile,
  type RegisterOperand,
} from '../target/operation.js';

export interface Slot {
  readonly shape: string;
  readonly numbers: readonly number[];
  readonly words: readonly string[];
  /** An integer's value in full, if its number is not exact. */
  readonly exact?: bigint;
}

export const GUARD_SLOT = 0;
export const MNEMONIC_SLOT = 1;
export const FIRST_OPERAND_SLOT = 2;

export const GUARD_SHAPE = '@';
export const INTEGER_SHAPE = '#';
export const FLOAT_SHAPE = 'float';
export const NAME_SHAPE = 'name';
export const REUSE_WORD = 'reuse';
export const DESCRIPTOR_PREFIX = 'desc[UR]';

export const ZERO_BASE = register('R', ZERO_INDEX.R);

const NO_WORDS: readonly string[] = [];

type Writable<Shape> = { -readonly [Key in keyof Shape]: Shape[Key] };

function decorationWords(operand: Decorations & { reuse?: boolean }): string[] {
  const words: string[] = [];
  if (operand.negate) words.push('-');
  if (operand.invert) words.push('~');
  if (operand.absolute) words.push('|');
  if (operand.reuse) words.push(REUSE_WORD);
  if (operand.suffixes) words.push(...operand.suffixes);
  return words;
}

/** `[RZ+0x8]` and `[0x8]` are one address, whichever of them a form prints. */
export function isImpliedBase(base: RegisterOperand): boolean {
  return isZeroRegister(base) && !base.suffixes?.length;
}

function bracketSlot(operand: ConstantOperand | AddressOperand, spellsZeroBase: boolean): Slot {
  const numbers: number[] = [];
  const words = decorationWords(operand);
  const selector = operand.kind === 'constant' ? operand.bank : operand.descriptor;
  let shape = operand.kind === 'address' ? (operand.space ?? '') : 'c[#]';
  if (typeof selector === 'object') {
    shape = operand.kind === 'address' ? `desc[${selector.file}]` : `cx[${selector.file}]`;
  }
  if (selector !== undefined)
    numbers.push(typeof selector === 'number' ? selector : selector.index);
  shape += '[';
  const implied = spellsZeroBase ? ZERO_BASE : undefined;
  const base = operand.base && !isImpliedBase(operand.base) ? operand.base : implied;
  for (const term of [base, operand.uniform]) {
    if (!term) continue;
    shape += `${term.file}+`;
    numbers.push(term.index);
    for (const word of decorationWords(term)) words.push(`${term.file}:${word}`);
  }
  numbers.push(operand.offset);
  return { shape: `${shape}#]`, numbers, words };
}

function operandSlot(operand: Operand, spellsZeroBase: boolean): Slot {
  switch (operand.kind) {
    case 'register':
      return { shape: operand.file, numbers: [operand.index], words: decorationWords(operand) };
    case 'integer':
      return { shape: INTEGER_SHAPE, numbers: [operand.value], words: decorationWords(operand) };
    case 'float':
      return { shape: FLOAT_SHAPE, numbers: [operand.value], words: decorationWords(operand) };
    case 'constant':
    case 'address':
      return bracketSlot(operand, spellsZeroBase);
    case 'name':
      return { shape: NAME_SHAPE, numbers: [], words: [operand.name, ...decorationWords(operand)] };
    case 'target':
      return { shape: INTEGER_SHAPE, numbers: [operand.address], words: NO_WORDS };
    case 'label':
      return { shape: INTEGER_SHAPE, numbers: [0], words: NO_WORDS };
  }
}

/** With `spellsZeroBase`, a bare offset becomes one from RZ, for forms that have no other way to say it. */
export function slotsOf(
  { guard, opcode, modifiers, operands }: Operation,
  spellsZeroBase = false,
): Slot[] {
  const slots: Slot[] = [
    {
      shape: GUARD_SHAPE,
      numbers: [guard?.index ?? ZERO_INDEX.P],
      words: guard ? decorationWords(guard) : NO_WORDS,
    },
    { shape: opcode, numbers: [], words: modifiers },
  ];
  const based =
    spellsZeroBase && operands.some(({ kind }) => kind === 'address') ? 'address' : 'constant';
  for (const operand of operands)
    slots.push(operandSlot(operand, spellsZeroBase && operand.kind === based));
  return slots;
}

const filesByShape = new Map<string, (RegisterFile | undefined)[]>();

/** For each number of an operand's shape, the register file that it indexes, if any. */
export function registerFilesOf(shape: string): readonly (RegisterFile | undefined)[] {
  let files = filesByShape.get(shape);
  if (!files) {
    const holes = shape.match(/\b(?:U?[RP]|S?B)\b|#|float/g) ?? [];
    files = holes.map((hole) => (/^[A-Z]/.test(hole) ? (hole as RegisterFile) : undefined));
    filesByShape.set(shape, files);
  }
  return files;
}

function applyWord(operand: Writable<Decorations> & { reuse?: boolean }, word: string): void {
  if (word === REUSE_WORD) operand.reuse = true;
  else if (word === '-') operand.negate = true;
  else if (word === '|') operand.absolute = true;
  else if (word === '~') operand.invert = true;
  else operand.suffixes = [...(operand.suffixes ?? NO_WORDS), word];
}

/** Applies a slot's words to an operand that is still being built. */
export function withWords<Built extends Decorations>(
  operand: Built,
  words: readonly string[],
): Built {
  for (const word of words) applyWord(operand, word);
  return operand;
}

/** The constant or address that a slot with brackets in its shape stands for. */
export function bracketOperand({ shape, numbers, words }: Slot): ConstantOperand | AddressOperand {
  const files = registerFilesOf(shape);
  const offset = numbers[numbers.length - 1];
  const registerAt = (place: number): RegisterOperand => {
    return { kind: 'register', file: files[place] ?? 'R', index: numbers[place] };
  };
  const hasSelector = shape.includes('][');
  let operand: Writable<ConstantOperand | AddressOperand>;
  if (hasSelector && shape.startsWith('c')) {
    operand = { kind: 'constant', bank: files[0] ? registerAt(0) : numbers[0], offset };
  } else {
    operand = { kind: 'address', offset };
    if (hasSelector) operand.descriptor = registerAt(0);
    else if (!shape.startsWith('[')) operand.space = shape.slice(0, shape.indexOf('['));
  }
  for (let place = hasSelector ? 1 : 0; place < numbers.length - 1; place++) {
    operand[files[place] === 'UR' ? 'uniform' : 'base'] = registerAt(place);
  }
  for (const word of words) {
    const colon = word.indexOf(':');
    const owner = colon < 0 ? operand : word.startsWith('UR') ? operand.uniform : operand.base;
    if (owner) applyWord(owner, word.slice(colon + 1));
  }
  return operand;
}
