/** Which instructions count as floating-point work, and for how much. */
import type { Operation } from '../isa/operation.js';

export type Precision = 'half' | 'single' | 'double';

export interface Arithmetic {
  readonly precision: Precision;
  /** Per thread. A fused multiply-add counts as two. */
  readonly flops: number;
}

const ARITHMETIC = new Map<string, Arithmetic>();

function define(precision: Precision, flops: number, opcodes: string): void {
  for (const opcode of opcodes.split(' ')) ARITHMETIC.set(opcode, { precision, flops });
}

define('single', 2, 'FFMA FFMA32I');
define('single', 1, 'FADD FADD32I FMUL FMUL32I');
define('double', 2, 'DFMA');
define('double', 1, 'DADD DMUL');
define('half', 4, 'HFMA2 HFMA2_32I');
define('half', 2, 'HADD2 HADD2_32I HMUL2 HMUL2_32I');

export function arithmeticOf({ opcode }: Pick<Operation, 'opcode'>): Arithmetic | undefined {
  return ARITHMETIC.get(opcode);
}
