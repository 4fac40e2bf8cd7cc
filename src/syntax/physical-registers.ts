import type { Span } from '../../grammars/syntax.js';
import {
  register,
  ZERO_INDEX,
  type RegisterFile,
  type RegisterOperand,
} from '../target/operation.js';
import { LineProblem } from './problems.js';
import { type Target } from '../target/arch.js';

const REGISTER = /^(U?R|U?P|S?B)(\d+|(?<=R)Z|(?<=P)T)$/;

export type FileSizes = Target['registers'];

export function checkRegisterIndex(
  file: RegisterFile,
  index: number,
  span: Span,
  sizes: FileSizes,
): void {
  if (index < sizes[file]) return;
  const last = `${file}${sizes[file] - 1}`;
  throw new LineProblem(`there is no register ${file}${index}: the last is ${last}`, span);
}

/** The register that a name such as `R12`, `UP0` or `RZ` spells, if it spells one. */
export function physicalRegister(
  name: string,
  span: Span,
  sizes: FileSizes,
): RegisterOperand | undefined {
  const match = REGISTER.exec(name);
  if (!match) return undefined;
  const file = match[1] as RegisterFile;
  const index = Number(match[2]);
  if (Number.isNaN(index)) return register(file, ZERO_INDEX[file as keyof typeof ZERO_INDEX]);
  checkRegisterIndex(file, index, span, sizes);
  return register(file, index);
}
