/** The sections that hold `.byte`, `.word` and their kin. */
import { writeBigInteger } from '../../object/elf/format.js';
import type { MachineInstruction } from '../../encoding/code.js';
import { evaluateData, type NewRelocation, type SymbolScope } from './expressions.js';
import { refuse, type CuasmSection } from './scan.js';

/** A section of any kind. The bytes of the tables are replaced once all sections are known. */
export interface AssembledData {
  bytes: Uint8Array;
  readonly instructions: readonly MachineInstruction[];
  readonly relocations: readonly NewRelocation[];
}

export function assembleData(scope: SymbolScope, section: CuasmSection): AssembledData {
  const bytes = new Uint8Array(section.dataBytes);
  const relocations: NewRelocation[] = [];
  for (const value of section.values) {
    const { number, relocation } = evaluateData(scope, value);
    const bits = value.size * 8;
    if (number !== BigInt.asUintN(bits, number) && number !== BigInt.asIntN(bits, number)) {
      refuse(`\`${value.text}\` does not fit in ${bits} bits`, value);
    }
    writeBigInteger(bytes.subarray(value.offset, value.offset + value.size), number);
    if (relocation) relocations.push(relocation);
  }
  return { bytes, instructions: [], relocations };
}
