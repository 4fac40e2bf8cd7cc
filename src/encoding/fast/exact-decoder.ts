/** Words as operations that encode back to the very same bits. */
import { namedFor } from '../aliases.js';
import { decodeWord } from '../decode.js';
import { encodeOperation, type Encoding } from '../encode.js';
import { EncodingError } from '../encoding-error.js';
import { isRelative, type Form } from '../form.js';
import type { InstructionSet } from '../instruction-set.js';
import { RAW_OPCODE, type Operation } from '../../target/operation.js';
import { decodedRoles, rolesIn, type KnownRoles } from '../roles.js';
import { stencilOf } from './stencil.js';
import { WordCache } from './word-cache.js';
import { followsHiddenInstruction, REUSE_SLOTS } from '../word-layout.js';
import { bitsOf, flip, isEmpty, writeRun, type Word } from '../word.js';

const OPERATION_CACHE_BITS = 13;
const STENCIL_CACHE_BITS = 15;

/** What holds for every word of one form with one stencil, all of which the encoder gives back. */
interface Proof extends KnownRoles {
  readonly form: Form;
}

export function rawOperation(word: Word): Operation {
  return { opcode: RAW_OPCODE, modifiers: [], operands: [], flippedBits: bitsOf(word) };
}

export class ExactDecoder {
  private readonly operations = new WordCache<Operation>(OPERATION_CACHE_BITS);
  private readonly proofs = new WordCache<Proof>(STENCIL_CACHE_BITS);

  constructor(private readonly set: InstructionSet) {}

  /** The word has no control code. Relative jumps count from `nextAddress`. */
  decode(word: Word, nextAddress: number): Operation {
    const known = this.operations.get(word);
    if (known) return known;
    const ownForm = this.set.formOf(word);
    const shown = ownForm ? word : this.withoutReuseFlags(word);
    const form = ownForm ?? this.set.formOf(shown);
    // The IR has no place for an eighth instruction in a bundle, so the bundle must not pass for known.
    if (!form || followsHiddenInstruction(this.set.arch, word)) return rawOperation(word);
    const decoded = namedFor(this.set.arch, decodeWord(form, shown, nextAddress));
    const proof = this.proofs.get(stencilOf(form, word));
    const isProved = proof?.form === form;
    if (isProved) decodedRoles.set(decoded, proof);
    const operation = isProved ? decoded : this.compare(form, word, decoded, nextAddress);
    if (!isRelative(form)) this.operations.set(word, operation);
    return operation;
  }

  /** With a yield, ptxas sometimes sets reuse flags on an instruction that has no operand for them. */
  private withoutReuseFlags(word: Word): Word {
    const { reuseStart } = this.set.wordLayout;
    const cleared = word.slice();
    if (reuseStart !== undefined) writeRun(cleared, { start: reuseStart, count: REUSE_SLOTS }, 0);
    return cleared;
  }

  /** Whatever the encoder would not reproduce from the text is kept as flipped bits. */
  private compare(form: Form, word: Word, operation: Operation, nextAddress: number): Operation {
    const { set } = this;
    let encoding: Encoding;
    try {
      encoding = encodeOperation(set, operation, nextAddress);
    } catch (error) {
      // A jump so far away that its address has no exact number.
      if (error instanceof EncodingError) return rawOperation(word);
      throw error;
    }
    const difference = encoding.word.slice();
    flip(difference, word);
    if (!isEmpty(difference)) return { ...operation, flippedBits: bitsOf(difference) };
    if (encoding.isFirstTry && encoding.plan.form === form) {
      const proof = { set, form, roles: rolesIn(set, encoding) };
      this.proofs.set(stencilOf(form, word), proof);
      decodedRoles.set(operation, proof);
    }
    return operation;
  }
}
