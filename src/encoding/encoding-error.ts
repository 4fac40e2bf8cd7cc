import { InputError } from '../support/errors.js';

export interface EncodingErrorDetails {
  /** The position of the operand at fault; -1 for the guard. */
  readonly operand?: number;
  /** The index of the instruction at fault, when a run of code was being encoded. */
  readonly instruction?: number;
  readonly notes?: readonly string[];
}

/** An instruction that the chip has no bits for. Callers that know its place in a file add that. */
export class EncodingError extends InputError {
  readonly operand?: number;
  readonly instruction?: number;
  readonly notes: readonly string[];

  constructor(message: string, { operand, instruction, notes = [] }: EncodingErrorDetails = {}) {
    super({ message, notes });
    this.operand = operand;
    this.instruction = instruction;
    this.notes = notes;
  }
}
