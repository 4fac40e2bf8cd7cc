import type { Span } from '../../grammars/syntax.js';
import {
  FILE_SIZES,
  register,
  ZERO_INDEX,
  type RegisterFile,
  type RegisterOperand,
} from '../target/operation.js';
import { LineProblem } from './problems.js';

const REGISTER = /^(U?R|U?P|S?B)(\d+|(?<=R)Z|(?<=P)T)$/;

/** How many registers each file has, not counting the one that reads as zero or true. */
const SIZES: Record<RegisterFile, number> = { ...FILE_SIZES, B: 16, SB: 6 };

export function checkRegisterIndex(file: RegisterFile, index: number, span: Span): void {
  if (index < SIZES[file]) return;
  const last = `${file}${SIZES[file] - 1}`;
  throw new LineProblem(`there is no register ${file}${index}: the last is ${last}`, span);
}

/** The register that a name such as `R12`, `UP0` or `RZ` spells, if it spells one. */
export function physicalRegister(name: string, span: Span): RegisterOperand | undefined {
  const match = REGISTER.exec(name);
  if (!match) return undefined;
  const file = match[1] as RegisterFile;
  const index = Number(match[2]);
  if (Number.isNaN(index)) return register(file, ZERO_INDEX[file as keyof typeof ZERO_INDEX]);
  checkRegisterIndex(file, index, span);
  return register(file, index);
}
