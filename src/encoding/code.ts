/** Runs of machine code: bytes to instructions, and back to the very same bytes. */
import { InputError } from '../support/errors.js';
import { hex } from '../support/text.js';
import type { Arch } from '../target/arch.js';
import { packControl, unpackControl } from './control-bits.js';
import { SCOREBOARD_COUNT, stallControl, type Control } from '../target/control.js';
import { encodeOperation } from './encode.js';
import { EncodingError } from './encoding-error.js';
import { ExactDecoder, rawOperation } from './fast/exact-decoder.js';
import { isRelative } from './form.js';
import { instructionSetOf, type InstructionSet } from './instruction-set.js';
import { addressOf, layoutOf } from './layout.js';
import {
  FIRST_VIRTUAL,
  mapRegisters,
  NO_OPERATION,
  RAW_OPCODE,
  type Operation,
} from '../target/operation.js';
import { memoised, createMemo } from '../support/memo.js';
import { forEachWord, packWords, storedBits } from './word-layout.js';
import { emptyWord, flip, readRun, wordOf, writeRun, type Word } from './word.js';

export interface ControlledOperation {
  readonly operation: Operation;
  readonly control: Control;
}

export interface MachineInstruction extends ControlledOperation {
  readonly address: number;
}

/** What ptxas fills the end of a function with. */
export const PADDING: ControlledOperation = {
  operation: NO_OPERATION,
  control: { ...stallControl(0), yield: true, keplerByte: 0 },
};

const decoderFor = memoised((set: InstructionSet) => new ExactDecoder(set));

export function requireWholeBundles(arch: Arch, bytes: Uint8Array): void {
  const { bundleBytes } = layoutOf(arch);
  if (bytes.length % bundleBytes === 0) return;
  throw new InputError({
    message: `${bytes.length} bytes cannot be ${arch} code, which comes in units of ${bundleBytes} bytes`,
    notes: ['the code is cut short, or is for another chip'],
  });
}

export function decodeCode(arch: Arch, bytes: Uint8Array): MachineInstruction[] {
  requireWholeBundles(arch, bytes);
  const set = instructionSetOf(arch);
  const { instructionBytes } = layoutOf(arch);
  const controlRun = set.wordLayout.control;
  const decoder = decoderFor(set);
  const instructions: MachineInstruction[] = [];
  forEachWord(arch, bytes, (word, address) => {
    const control = unpackControl(arch, readRun(word, controlRun));
    if (
      control.writeScoreboard === SCOREBOARD_COUNT ||
      control.readScoreboard === SCOREBOARD_COUNT
    ) {
      // No source can name a seventh barrier, so the control code stays inside a raw word.
      instructions.push({ address, operation: rawOperation(word), control: stallControl(1) });
      return;
    }
    writeRun(word, controlRun, 0);
    const operation = decoder.decode(word, address + instructionBytes);
    instructions.push({ address, operation, control });
  });
  return instructions;
}

function requireFinished(operation: Operation): void {
  const operand = operation.operands.findIndex(({ kind }) => kind === 'label');
  if (operand >= 0) throw new EncodingError('this label has no address yet', { operand });
  mapRegisters(operation, (register) => {
    if (register.index < FIRST_VIRTUAL) return register;
    throw new EncodingError('this instruction names a register that has not been allocated');
  });
}

/** Each operation's word, less its control code; kept unless it depends on its address. */
const encodedWords = createMemo<{ set: InstructionSet; word: Word }>();

function wordOfOperation(set: InstructionSet, operation: Operation, nextAddress: number): Word {
  const known = encodedWords.get(operation);
  if (known?.set === set) return known.word.slice();
  let word = emptyWord();
  let movesWithAddress = false;
  if (operation.opcode !== RAW_OPCODE) {
    requireFinished(operation);
    const encoding = encodeOperation(set, operation, nextAddress);
    word = encoding.word;
    movesWithAddress = isRelative(encoding.plan.form);
  }
  const { flippedBits = 0n } = operation;
  if (flippedBits !== 0n) {
    if ((flippedBits & ~storedBits(set.arch)) !== 0n) {
      throw new EncodingError(
        `${hex(flippedBits)} has more bits than an instruction of ${set.arch}`,
      );
    }
    flip(word, wordOf(flippedBits));
  }
  if (!movesWithAddress) encodedWords.set(operation, { set, word: word.slice() });
  return word;
}

/** Pads to a whole bundle with NOPs. A `.raw` word that brings a control code keeps its own. */
export function encodeCode(arch: Arch, instructions: readonly ControlledOperation[]): Uint8Array {
  const set = instructionSetOf(arch);
  const { bundleInstructions, instructionBytes } = layoutOf(arch);
  const controlRun = set.wordLayout.control;
  const length = Math.ceil(instructions.length / bundleInstructions) * bundleInstructions;
  const words: Word[] = [];
  try {
    while (words.length < length) {
      const { operation, control } = instructions[words.length] ?? PADDING;
      const word = wordOfOperation(
        set,
        operation,
        addressOf(arch, words.length) + instructionBytes,
      );
      if (readRun(word, controlRun) === 0) writeRun(word, controlRun, packControl(arch, control));
      words.push(word);
    }
  } catch (error) {
    if (!(error instanceof EncodingError)) throw error;
    const { message, operand, notes } = error;
    throw new EncodingError(message, { operand, notes, instruction: words.length });
  }
  return packWords(arch, words);
}
