/** Operations as text. */
import { hex } from '../support/text.js';
import { formatFloat } from './float-text.js';
import {
  isPredicate,
  isZeroRegister,
  RAW_OPCODE,
  type AddressOperand,
  type ConstantOperand,
  type Decorations,
  type Operand,
  type Operation,
  type RegisterOperand,
} from '../target/operation.js';
import { traitsOf } from '../target/traits.js';

/** `source` adds what nvdisasm's text hides: descriptors, NaN payloads and flipped bits. */
export type TextStyle = 'nvdisasm' | 'source';

/** Gives a register's name in the user's source, if it has one. */
export type RegisterNamer = (register: RegisterOperand) => string | undefined;

const ZERO_NAMES: Record<string, string> = { R: 'RZ', UR: 'URZ', P: 'PT', UP: 'UPT' };

export function registerText(register: Pick<RegisterOperand, 'file' | 'index'>): string {
  return isZeroRegister(register) ? ZERO_NAMES[register.file] : `${register.file}${register.index}`;
}

function dotted(words: readonly string[] | undefined): string {
  return words?.length ? `.${words.join('.')}` : '';
}

function decorate(core: string, { negate, absolute, invert, suffixes }: Decorations): string {
  const prefix = (negate ? '-' : '') + (invert ? '~' : '');
  return prefix + (absolute ? `|${core}${dotted(suffixes)}|` : core + dotted(suffixes));
}

function formatRegister(register: RegisterOperand, namer?: RegisterNamer): string {
  const name = namer?.(register) ?? registerText(register);
  const inverter = isPredicate(register) ? '!' : '~';
  const prefix = (register.negate ? '-' : '') + (register.invert ? inverter : '');
  const core = register.absolute ? `|${name}|` : name;
  return prefix + core + (register.reuse ? '.reuse' : '') + dotted(register.suffixes);
}

function formatSum(operand: ConstantOperand | AddressOperand, namer?: RegisterNamer): string {
  const terms: string[] = [];
  if (operand.base) terms.push(formatRegister(operand.base, namer));
  if (operand.uniform) terms.push(formatRegister(operand.uniform, namer));
  if (operand.offset !== 0 || terms.length === 0) terms.push(hex(operand.offset));
  return `[${terms.join('+')}]`;
}

export function formatOperand(operand: Operand, style: TextStyle, namer?: RegisterNamer): string {
  switch (operand.kind) {
    case 'register':
      return formatRegister(operand, namer);
    case 'integer': {
      const value = operand.exact ?? operand.value;
      return decorate(operand.decimal ? String(value) : hex(value), operand);
    }
    case 'float': {
      const payload = style === 'source' ? operand.nan?.payload : undefined;
      const payloadText = payload === undefined ? '' : `(${hex(payload)})`;
      return decorate(formatFloat(operand) + payloadText, operand);
    }
    case 'constant': {
      const { bank } = operand;
      const head =
        typeof bank === 'number' ? `c[${hex(bank)}]` : `cx[${formatRegister(bank, namer)}]`;
      return decorate(head + formatSum(operand, namer), operand);
    }
    case 'address': {
      const { descriptor, space = '' } = operand;
      const head = descriptor ? `desc[${formatRegister(descriptor, namer)}]` : space;
      return decorate(head + formatSum(operand, namer), operand);
    }
    case 'name':
      return decorate(operand.name, operand);
    case 'target':
      return hex(operand.address);
    case 'label': {
      const { name, offset = 0 } = operand;
      return offset === 0 ? name : `${name}${offset > 0 ? '+' : ''}${hex(offset)}`;
    }
  }
}

function isSideBySide(opcode: string, previous: Operand, operand: Operand): boolean {
  const isBase = previous.kind === 'register' && (previous.file === 'R' || previous.file === 'UR');
  const isOffset = ['integer', 'target', 'label'].includes(operand.kind);
  return isBase && isOffset && traitsOf({ opcode }).indirect === true;
}

/** Puts an operation together from the texts of its operands. */
export function joinOperation(
  { guard, opcode, modifiers, operands }: Operation,
  operandTexts: readonly string[],
  namer?: RegisterNamer,
): string {
  let text = (guard ? `@${formatRegister(guard, namer)} ` : '') + opcode + dotted(modifiers);
  for (let position = 0; position < operands.length; position++) {
    const needsComma =
      position > 0 && !isSideBySide(opcode, operands[position - 1], operands[position]);
    text += (needsComma ? ', ' : ' ') + operandTexts[position];
  }
  return text;
}

/**
 * The text of an operation, with no control code and no closing `;`. For the very text of nvdisasm,
 * with its stray spaces and without the operands it hides, see `form-text.ts`.
 */
export function formatOperation(
  operation: Operation,
  style: TextStyle,
  namer?: RegisterNamer,
): string {
  const { opcode, operands, flippedBits = 0n } = operation;
  if (opcode === RAW_OPCODE) return `${RAW_OPCODE} ${hex(flippedBits)}`;
  const operandTexts = operands.map((operand) => formatOperand(operand, style, namer));
  const text = joinOperation(operation, operandTexts, namer);
  return style === 'source' && flippedBits !== 0n ? `${text} .flip ${hex(flippedBits)}` : text;
}
