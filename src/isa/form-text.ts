/** One word as `nvdisasm -b` prints it, to the letter. */
import { mayHaveAlias } from './aliases.js';
import type { Arch } from './arch.js';
import { decodeWord, guardOf, isOmitted, operandOf, slotIn } from './decode.js';
import { isSpecialFloat } from './float-text.js';
import { isRelative, wordsIn, type Form, type SlotPattern, type SlotTrait } from './form.js';
import { formatOperand, INDIRECT_JUMPS, joinOperation } from './format.js';
import { createMemo } from './memo.js';
import type { Operand } from './operation.js';
import { namedFor } from './resolve.js';
import { SlotCache } from './slot-cache.js';
import { FIRST_OPERAND_SLOT, GUARD_SLOT, MNEMONIC_SLOT } from './slots.js';
import type { Word } from './word.js';

/** The text of each slot of a form, for the forms in which no slot's text depends on another. */
interface Pieces {
  readonly guard: SlotCache<string>;
  readonly mnemonic: SlotCache<string>;
  readonly operands: readonly SlotCache<string>[];
  readonly areIndependent: boolean;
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
  const mnemonicText = (word: Word): string =>
    [opcode, ...wordsIn(slots[MNEMONIC_SLOT], word)].join('.');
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
    mnemonic: new SlotCache(slots[MNEMONIC_SLOT], mnemonicText),
    operands,
    areIndependent: !mayHaveAlias(opcode) && !INDIRECT_JUMPS.has(opcode) && !isRelative(form),
  };
}

const piecesByForm = createMemo<Pieces>();

export function listWord(arch: Arch, form: Form, word: Word, nextAddress: number): string {
  let pieces = piecesByForm.get(form);
  if (!pieces) piecesByForm.set(form, (pieces = cutIntoPieces(form)));
  const shown = pieces.operands.filter(({ pattern }) => !isOmitted(pattern, word));
  const texts = shown.map((operand) => operand.of(word));
  if (pieces.areIndependent) {
    return [pieces.guard.of(word), pieces.mnemonic.of(word), ' ', texts.join(', ')]
      .join('')
      .trimEnd();
  }
  const operation = namedFor(arch, decodeWord(form, word, nextAddress));
  operation.operands.forEach((operand, position) => {
    if (operand.kind === 'target') texts[position] = formatOperand(operand, 'nvdisasm');
  });
  return joinOperation(operation, texts).trimEnd();
}
