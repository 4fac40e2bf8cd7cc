/** Reads one instruction of a listing or of a `.cuasm`, once its references have become numbers. */
import type { Arch } from '../target/arch.js';
import type { Operation } from '../target/operation.js';
import { readOperation } from '../encoding/read.js';
import { resolveOperation } from '../encoding/resolve.js';
import { capitalise, inTableCase } from './maxas/spellings.js';
import { InputError } from '../support/errors.js';

/** A line may hold a long C++ symbol. */
export const LONGEST_LINE = 1 << 16;
/** Several times the longest that nvdisasm prints. */
const LONGEST_OPERATION = 1 << 10;

/** Words in small letters, but for those that nvdisasm writes so: `0xff`, `1e-08`, `c[`, `.reuse`. */
const SMALL_WORD = /\b(?!0x|\d+e\b|(?:reuse|flip|raw|gsb\d)\b)[a-z\d_]+\b(?!\[)/g;

export function readListedOperation(arch: Arch, text: string): Operation {
  const tidy = text.replace(/\s+/g, ' ').trim();
  if (tidy.length > LONGEST_OPERATION) throw new InputError('the instruction is too long');
  const hasSmallOpcode = /^(@\S+ )?[a-z]/.test(tidy);
  const spelled = hasSmallOpcode ? tidy.replace(SMALL_WORD, capitalise) : tidy;
  const operation = readOperation(spelled);
  return resolveOperation(arch, hasSmallOpcode ? inTableCase(arch, operation) : operation);
}
