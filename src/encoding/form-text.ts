/** One word as `nvdisasm -b` prints it, to the letter. */
import { aliasOn, mayHaveAlias } from './aliases.js';
import type { Arch } from '../target/arch.js';
import { decodeWord, guardOf, isOmitted, operandOf, slotIn } from './decode.js';
import { isSpecialFloat } from './float-text.js';
import { isRelative, wordsIn, type Form, type SlotPattern, type SlotTrait } from './form.js';
import { formatOperand, joinOperation } from './format.js';
import { createMemo } from '../support/memo.js';
import { isZeroRegister, type Operand } from '../target/operation.js';
import { SlotCache } from './fast/slot-cache.js';
import { FIRST_OPERAND_SLOT, GUARD_SLOT, MNEMONIC_SLOT } from './slots.js';
import { phraseOf, type Phrase, type TextBuffer } from './fast/text-buffer.js';
import type { Word } from './word.js';
import { traitsOf } from '../target/traits.js';

/** The texts of a form's slots, as far as they have been seen. */
interface Pieces {
  /** The guard and the opcode. */
  readonly opening: SlotCache<Phrase>;
  /** These end in a space, and each operand in a comma and a space. */
  readonly modifiers: SlotCache<Phrase>;
  readonly operands: readonly SlotCache<Phrase>[];
  /** Commas part all its operands. */
  readonly hasCommas: boolean;
  readonly mayHaveAlias: boolean;
  readonly isRelative: boolean;
  readonly style: ListingStyle;
}

/** The habits of one release of nvdisasm for one chip. */
export interface ListingStyle {
  readonly arch: Arch;
  readonly showsDescriptor: boolean;
  readonly signallingNans: boolean;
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

function quietened({ format }: SlotPattern, operand: Operand): Operand {
  if (format === 'f64' || operand.kind !== 'float' || !operand.nan) return operand;
  return { ...operand, nan: { ...operand.nan, quiet: true } };
}

function listSlot(
  pattern: SlotPattern,
  word: Word,
  nextAddress: number,
  style: ListingStyle,
): string {
  const operand = operandOf(pattern, slotIn(pattern, word), nextAddress);
  // Where compiled code has no descriptor it puts URZ in the field, and no release prints that.
  const descriptor = operand.kind === 'address' ? operand.descriptor : undefined;
  const isShown = style.showsDescriptor && descriptor !== undefined && !isZeroRegister(descriptor);
  const traits = pattern.traits.filter((trait) => !isShown || trait !== 'hiddenDescriptor');
  return listOperand(style.signallingNans ? operand : quietened(pattern, operand), traits);
}

function cutIntoPieces(style: ListingStyle, form: Form): Pieces {
  const { opcode, slots } = form;
  const guardText = (word: Word): Phrase => {
    const guard = guardOf(form, slotIn(slots[GUARD_SLOT], word));
    return phraseOf(guard ? `@${formatOperand(guard, 'nvdisasm')} ${opcode}` : opcode);
  };
  const modifierText = (word: Word): Phrase =>
    phraseOf(`${['', ...wordsIn(slots[MNEMONIC_SLOT], word)].join('.')} `);
  const operands = slots.slice(FIRST_OPERAND_SLOT).map((pattern) => {
    return new SlotCache(pattern, (word) => phraseOf(`${listSlot(pattern, word, 0, style)}, `));
  });
  return {
    opening: new SlotCache(slots[GUARD_SLOT], guardText),
    modifiers: new SlotCache(slots[MNEMONIC_SLOT], modifierText),
    operands,
    hasCommas: !traitsOf({ opcode }).indirect,
    mayHaveAlias: mayHaveAlias(opcode),
    isRelative: isRelative(form),
    style,
  };
}

const piecesByForm = createMemo<Pieces>();

function listIndirectJump(
  form: Form,
  word: Word,
  nextAddress: number,
  style: ListingStyle,
): string {
  const shown = form.slots.slice(FIRST_OPERAND_SLOT).filter((pattern) => !isOmitted(pattern, word));
  const texts = shown.map((pattern) => listSlot(pattern, word, nextAddress, style));
  return joinOperation(decodeWord(form, word, nextAddress), texts).trimEnd();
}

/** Gives whether the word has this same text at any address. */
export function listWord(
  text: TextBuffer,
  style: ListingStyle,
  form: Form,
  word: Word,
  nextAddress: number,
): boolean {
  let pieces = piecesByForm.get(form);
  if (pieces?.style !== style) piecesByForm.set(form, (pieces = cutIntoPieces(style, form)));
  if (!pieces.hasCommas) {
    text.add(listIndirectJump(form, word, nextAddress, style));
    return !pieces.isRelative;
  }
  text.addPhrase(pieces.opening.of(word));
  const alias = pieces.mayHaveAlias && aliasOn(style.arch, decodeWord(form, word, nextAddress));
  if (alias) text.add(`.${alias}`);
  text.addPhrase(pieces.modifiers.of(word));
  for (const operand of pieces.operands) {
    const { pattern } = operand;
    if (isOmitted(pattern, word)) continue;
    if (pattern.format === 'relative') text.add(`${listSlot(pattern, word, nextAddress, style)}, `);
    else text.addPhrase(operand.of(word));
  }
  // The last separator goes, and so does the stray space after a closing INF or NAN.
  text.dropClosing(' ');
  text.dropClosing(',');
  text.dropClosing(' ');
  return !pieces.isRelative;
}
