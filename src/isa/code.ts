/** Runs of machine code: bytes to instructions, and back to the very same bytes. */
import { InputError } from '../support/errors.js';
import { hex } from '../support/text.js';
import type { Arch } from './arch.js';
import { packControl, unpackControl } from './control-bits.js';
import { BARRIER_COUNT, stallControl, type Control } from './control.js';
import { decodeWord } from './decode.js';
import { encodeOperation } from './encode.js';
import { EncodingError } from './encoding-error.js';
import { isRelative } from './form.js';
import { instructionSetOf, type InstructionSet } from './instruction-set.js';
import { addressOf, layoutOf } from './layout.js';
import { FIRST_VIRTUAL, mapRegisters, RAW_OPCODE, type Operation } from './operation.js';
import { createMemo } from './memo.js';
import { namedFor } from './resolve.js';
import { WordCache } from './word-cache.js';
import {
  followsHiddenInstruction,
  forEachWord,
  packWords,
  REUSE_SLOTS,
  storedBits,
} from './word-layout.js';
import { bitsOf, emptyWord, flip, isEmpty, readRun, wordOf, writeRun, type Word } from './word.js';

export interface ControlledOperation {
  readonly operation: Operation;
  readonly control: Control;
}

export interface MachineInstruction extends ControlledOperation {
  readonly address: number;
}

const CACHE_SIZE_BITS = 17;
const PADDING: ControlledOperation = {
  operation: { opcode: 'NOP', modifiers: [], operands: [] },
  control: { ...stallControl(0), yield: true, keplerByte: 0 },
};

const caches = new Map<Arch, WordCache<Operation>>();

export function requireWholeBundles(arch: Arch, bytes: Uint8Array): void {
  const { bundleBytes } = layoutOf(arch);
  if (bytes.length % bundleBytes === 0) return;
  throw new InputError({
    message: `${bytes.length} bytes cannot be ${arch} code, which comes in units of ${bundleBytes} bytes`,
    notes: ['the code is cut short, or is for another chip'],
  });
}

function rawOperation(word: Word): Operation {
  return { opcode: RAW_OPCODE, modifiers: [], operands: [], flippedBits: bitsOf(word) };
}

/** With a yield, ptxas sometimes sets reuse flags on an instruction that has no operand for them. */
function withoutReuseFlags({ wordLayout: { reuseStart } }: InstructionSet, word: Word): Word {
  const cleared = word.slice();
  if (reuseStart !== undefined) writeRun(cleared, { start: reuseStart, count: REUSE_SLOTS }, 0);
  return cleared;
}

/** Whatever the encoder would not reproduce from the text is kept as flipped bits. */
function decodeExactly(set: InstructionSet, word: Word, nextAddress: number): Operation {
  const shown = set.formOf(word) ? word : withoutReuseFlags(set, word);
  const form = set.formOf(shown);
  // The IR has no place for an eighth instruction in a bundle, so the bundle must not pass for known.
  if (!form || followsHiddenInstruction(set.arch, word)) return rawOperation(word);
  const operation = namedFor(set.arch, decodeWord(form, shown, nextAddress));
  let difference: Word;
  try {
    difference = encodeOperation(set, operation, nextAddress).word;
  } catch (error) {
    // A jump so far away that its address has no exact number.
    if (error instanceof EncodingError) return rawOperation(word);
    throw error;
  }
  flip(difference, word);
  return isEmpty(difference) ? operation : { ...operation, flippedBits: bitsOf(difference) };
}

function dependsOnAddress({ operands }: Operation): boolean {
  return operands.some((operand) => operand.kind === 'target');
}

export function decodeCode(arch: Arch, bytes: Uint8Array): MachineInstruction[] {
  requireWholeBundles(arch, bytes);
  const set = instructionSetOf(arch);
  const { instructionBytes } = layoutOf(arch);
  const controlRun = set.wordLayout.control;
  const cache = caches.get(arch) ?? new WordCache<Operation>(CACHE_SIZE_BITS);
  caches.set(arch, cache);
  const instructions: MachineInstruction[] = [];
  forEachWord(arch, bytes, (word, address) => {
    const control = unpackControl(arch, readRun(word, controlRun));
    if (control.writeBarrier === BARRIER_COUNT || control.readBarrier === BARRIER_COUNT) {
      // No source can name a seventh barrier, so the control code stays inside a raw word.
      instructions.push({ address, operation: rawOperation(word), control: stallControl(1) });
      return;
    }
    writeRun(word, controlRun, 0);
    let operation = cache.get(word);
    if (!operation) {
      operation = decodeExactly(set, word, address + instructionBytes);
      if (!dependsOnAddress(operation)) cache.set(word, operation);
    }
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
