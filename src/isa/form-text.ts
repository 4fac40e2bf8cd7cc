/** One word as `nvdisasm -b` prints it, to the letter. */
import { aliasOn, mayHaveAlias } from './aliases.js';
import type { Arch } from './arch.js';
import { decodeWord, guardOf, isOmitted, operandOf, slotIn } from './decode.js';
import { isSpecialFloat } from './float-text.js';
import { isRelative, wordsIn, type Form, type SlotPattern, type SlotTrait } from './form.js';
import { formatOperand, INDIRECT_JUMPS, joinOperation } from './format.js';
import { createMemo } from './memo.js';
import type { Operand } from './operation.js';
import { SlotCache } from './slot-cache.js';
import { FIRST_OPERAND_SLOT, GUARD_SLOT, MNEMONIC_SLOT } from './slots.js';
import type { TextBuffer } from './text-buffer.js';
import type { Word } from './word.js';

/** The texts of a form's slots, as far as they have been seen. */
interface Pieces {
  readonly guard: SlotCache<string>;
  readonly modifiers: SlotCache<string>;
  readonly operands: readonly SlotCache<string>[];
  /** It has no jump target, and commas part all its operands. */
  readonly isPlain: boolean;
}

/** An operand with the habits that nvdisasm has for it in one form. */
export function listOperand(operand: Operand, traits: readonly SlotTrait[]): string {
  if (operand.kind === 'float' && isSpecialFloat(operand.value)) {
    const bare = formatOperand({ ...operand, suffixes: [] }, 'nvdisasm');
    return [`${bare} `, ...(operand.suffixes ?? [])].join('.');
  }
  if (traits.length === 0) return formatOperand(operand, 'nvdisasm');
  if (operand.kind === 'register' && operand.reuse && traits.includes('reuseLast')) {
    return `${listOperand({ ...operand, reuse: false }, traits)}.reuse`;
  }
  const hidesDescriptor = operand.kind === 'address' && traits.includes('hiddenDescriptor');
  let text = formatOperand(
    hidesDescriptor ? { ...operand, descriptor: undefined } : operand,
    'nvdisasm',
  );
  if (traits.includes('spaced')) text = text.replace(/\[[^[]*$/, ' $&');
  if (traits.includes('barsEnclose')) text = text.replace(/\|(\.[\w.]+)$/, '$1|');
  if (traits.includes('barsInside')) text = text.replace(/(\.[\w.]+)\|$/, '|$1');
  return text;
}

/** nvdisasm widens a half or a single before it prints it, which makes a signalling NaN quiet. */
function asShown({ format }: SlotPattern, operand: Operand): Operand {
  if (format === 'f64' || operand.kind !== 'float' || !operand.nan) return operand;
  return { ...operand, nan: { ...operand.nan, quiet: true } };
}

function cutIntoPieces(form: Form): Pieces {
  const { opcode, slots } = form;
  const guardText = (word: Word): string => {
    const guard = guardOf(form, slotIn(slots[GUARD_SLOT], word));
    return guard ? `@${formatOperand(guard, 'nvdisasm')} ` : '';
  };
  const modifierText = (word: Word): string =>
    ['', ...wordsIn(slots[MNEMONIC_SLOT], word)].join('.');
  const operands = slots.slice(FIRST_OPERAND_SLOT).map((pattern) => {
    return new SlotCache(pattern, (word) => {
      return listOperand(
        asShown(pattern, operandOf(pattern, slotIn(pattern, word), 0)),
        pattern.traits,
      );
    });
  });
  return {
    guard: new SlotCache(slots[GUARD_SLOT], guardText),
    modifiers: new SlotCache(slots[MNEMONIC_SLOT], modifierText),
    operands,
    isPlain: !INDIRECT_JUMPS.has(opcode) && !isRelative(form),
  };
}

const piecesByForm = createMemo<Pieces>();

function listJump(pieces: Pieces, form: Form, word: Word, nextAddress: number): string {
  const shown = pieces.operands.filter(({ pattern }) => !isOmitted(pattern, word));
  const operation = decodeWord(form, word, nextAddress);
  const texts = operation.operands.map((operand, position) => {
    return operand.kind === 'target'
      ? formatOperand(operand, 'nvdisasm')
      : shown[position].of(word);
  });
  return joinOperation(operation, texts).trimEnd();
}

export function listWord(
  text: TextBuffer,
  arch: Arch,
  form: Form,
  word: Word,
  nextAddress: number,
): void {
  let pieces = piecesByForm.get(form);
  if (!pieces) piecesByForm.set(form, (pieces = cutIntoPieces(form)));
  if (!pieces.isPlain) return text.add(listJump(pieces, form, word, nextAddress));
  text.add(pieces.guard.of(word));
  text.add(form.opcode);
  const alias = mayHaveAlias(form.opcode) && aliasOn(arch, decodeWord(form, word, nextAddress));
  if (alias) text.add(`.${alias}`);
  text.add(pieces.modifiers.of(word));
  let separator = ' ';
  for (const operand of pieces.operands) {
    if (isOmitted(operand.pattern, word)) continue;
    text.add(separator);
    text.add(operand.of(word));
    separator = ', ';
  }
  text.dropClosingSpace();
}
