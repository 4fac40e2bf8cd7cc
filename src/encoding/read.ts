/** Reads the text that nvdisasm or `formatOperation` printed. Hand-written source has a grammar. */
import { InputError } from '../support/errors.js';
import {
  RAW_OPCODE,
  ZERO_INDEX,
  type AddressOperand,
  type Decorations,
  type FloatOperand,
  type IntegerOperand,
  type Operand,
  type Operation,
  type RegisterFile,
  type RegisterOperand,
} from '../target/operation.js';

type Sum = Pick<AddressOperand, 'base' | 'uniform' | 'offset'>;

const STATEMENT = /^(?:@(\S+)\s+)?([A-Z]\w*)((?:\.\w+)*)(?:\s+(.*))?$/;
const REGISTER = /^(U?R|U?P|S?B)(\d+|(?<=R)Z|(?<=P)T)((?:\.\w+)*)$/;
const INTEGER = /^(-?)(0x[\da-f]+)((?:\.[A-Z]\w*)*)$/;
const FLOAT = /^(-?\d+(?:\.\d+)?(?:e[+-]\d+)?|[+-](?:INF|[QS]NAN))(?:\((\w+)\))?((?:\.[A-Z]\w*)*)$/;
const BRACKETS = /^(\w*)(?:\[([^\]]*)\])?\[([^\]]*)\]((?:\.\w+)*)$/;
const LABEL = /^(?:`\((.+)\)|(\.L\w*))$/;
const NAME = /^(?:\w[\w.]*|\{[\d,]*\})$/;

function unreadable(text: string): never {
  throw new InputError(`cannot read \`${text}\` as part of an instruction`);
}

function words(dotted: string): string[] {
  return dotted === '' ? [] : dotted.slice(1).split('.');
}

function suffixed(dotted: string): Decorations {
  return dotted === '' ? {} : { suffixes: words(dotted) };
}

function readRegister(text: string): RegisterOperand | undefined {
  const match = REGISTER.exec(text);
  if (!match) return undefined;
  const file = match[1] as RegisterFile;
  const index = /\d/.test(match[2]) ? Number(match[2]) : ZERO_INDEX[file as 'R'];
  const reuse = match[3].includes('.reuse') && { reuse: true };
  return { kind: 'register', file, index, ...reuse, ...suffixed(match[3].replace('.reuse', '')) };
}

function readHex(text: string): number {
  const [, sign, digits] = INTEGER.exec(text) ?? unreadable(text);
  return sign ? 0 - Number(digits) : Number(digits);
}

function readInteger([text, sign, digits, suffixes]: RegExpExecArray): IntegerOperand {
  const value = readHex(text);
  const exact = !Number.isSafeInteger(value) && { exact: sign ? -BigInt(digits) : BigInt(digits) };
  return { kind: 'integer', value, ...exact, ...suffixed(suffixes) };
}

function readFloat([, number, payload, suffixes]: RegExpExecArray): FloatOperand {
  const value = Number(number.replace('INF', 'Infinity'));
  const nan = Number.isNaN(value) && {
    nan: {
      negative: number.startsWith('-'),
      quiet: number.includes('QNAN'),
      ...(payload !== undefined && { payload: Number(payload) }),
    },
  };
  return { kind: 'float', value, ...nan, ...suffixed(suffixes) };
}

function readSum(text: string): Sum {
  let sum: Sum = { offset: 0 };
  for (const term of text.split('+')) {
    const register = readRegister(term);
    if (!register) sum = { ...sum, offset: readHex(term) };
    else if (register.file === 'UR') sum = { ...sum, uniform: register };
    else sum = { ...sum, base: register };
  }
  return sum;
}

function readBrackets([text, space, selector, sum, suffixes]: RegExpExecArray): Operand {
  const rest = { ...readSum(sum), ...suffixed(suffixes) };
  if (selector === undefined) return { kind: 'address', ...(space && { space }), ...rest };
  if (space === 'c') return { kind: 'constant', bank: readHex(selector), ...rest };
  const register = readRegister(selector) ?? unreadable(text);
  if (space === 'cx') return { kind: 'constant', bank: register, ...rest };
  return space === 'desc' ? { kind: 'address', descriptor: register, ...rest } : unreadable(text);
}

function readOperand(text: string): Operand {
  const integer = INTEGER.exec(text);
  if (integer) return readInteger(integer);
  const float = FLOAT.exec(text);
  if (float) return readFloat(float);
  const label = LABEL.exec(text);
  if (label) return { kind: 'label', name: label[1] ?? label[2] };

  const decorations: Decorations = {
    ...(text.startsWith('-') && { negate: true }),
    ...(/^-?[~!]/.test(text) && { invert: true }),
    ...(text.includes('|') && { absolute: true }),
  };
  const core = text.replaceAll('|', '').replace(/^-?[~!]?/, '');
  const brackets = BRACKETS.exec(core);
  const operand = brackets ? readBrackets(brackets) : readRegister(core);
  if (operand) return { ...operand, ...decorations };
  return NAME.test(core) ? { kind: 'name', name: core, ...decorations } : unreadable(text);
}

/** Splits at commas, and at the space in `R2 -0x80`, but not inside `{2,1}` or `c[0x0] [0x8]`. */
function splitOperands(text: string): string[] {
  const tight = text.replace(/(?<![,\s])\s+(?=\[|\.[A-KM-Z]|\|$|\|,)/g, '');
  return tight.match(/\{[^}]*\}|[^\s,]+/g) ?? [];
}

/** A jump's target comes back as an integer, which encodes just as well. */
export function readOperation(line: string): Operation {
  const [text, flips] = line
    .replace(/;\s*$/, '')
    .trim()
    .split(/\s+\.flip\s+/);
  if (text.startsWith(RAW_OPCODE)) {
    const flippedBits = readBits(text.slice(RAW_OPCODE.length).trim());
    return { opcode: RAW_OPCODE, modifiers: [], operands: [], flippedBits };
  }
  const [, guardText, opcode, modifiers, operands = ''] = STATEMENT.exec(text) ?? unreadable(text);
  const guard = guardText === undefined ? undefined : readOperand(guardText);
  if (guard && guard.kind !== 'register') unreadable(guardText);
  return {
    ...(guard && { guard }),
    opcode,
    modifiers: words(modifiers),
    operands: splitOperands(operands).map(readOperand),
    ...(flips !== undefined && { flippedBits: readBits(flips) }),
  };
}

function readBits(text: string): bigint {
  return /^0x[\da-f]+$/i.test(text) ? BigInt(text) : unreadable(text);
}
