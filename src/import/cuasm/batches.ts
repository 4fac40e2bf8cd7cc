/**
 * From sm_70 to sm_80, ptxas marks the first and the last of a batch of texture fetches, in bits that
 * nvdisasm does not show and `.cuasm` therefore lacks. The control codes give them away: those two
 * fetches yield, the ones between them do not, and nothing waits for a result inside a batch.
 */
import { targetOf, type Arch } from '../../target/arch.js';
import type { MachineInstruction } from '../../encoding/code.js';

const FETCHES = new Set(['TEX', 'TLD', 'TLD4', 'TXD', 'TXQ', 'TMML']);
const BATCH_ENDERS = new Set(['DEPBAR', 'BRA', 'BRX', 'CALL', 'RET', 'EXIT', 'BAR', 'BSYNC']);
const BATCH_START = 1n << 122n;
const BATCH_END = 1n << 124n;

function marked(instruction: MachineInstruction, flippedBits: bigint): MachineInstruction {
  return { ...instruction, operation: { flippedBits, ...instruction.operation } };
}

export function withTextureBatches(
  arch: Arch,
  code: readonly MachineInstruction[],
): MachineInstruction[] {
  const result = [...code];
  if (!targetOf(arch).features.textureBatches) return result;
  let first: number | undefined;
  let resultScoreboards = 0;
  code.forEach((instruction, index) => {
    const { operation, control } = instruction;
    if (BATCH_ENDERS.has(operation.opcode) || control.waitMask & resultScoreboards)
      first = undefined;
    if (!FETCHES.has(operation.opcode)) return;
    if (first === undefined) resultScoreboards = 0;
    if (control.writeScoreboard !== null) resultScoreboards |= 1 << control.writeScoreboard;
    if (!control.yield) return;
    if (first !== undefined) {
      result[first] = marked(code[first], BATCH_START);
      result[index] = marked(instruction, BATCH_END);
    }
    first = first === undefined ? index : undefined;
  });
  return result;
}
