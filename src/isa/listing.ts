/** Code as `nvdisasm -b` prints it, to the letter. */
import { hex } from '../support/text.js';
import { familyOf, type Arch } from './arch.js';
import { dependsOnAddress, requireWholeBundles } from './code.js';
import { unpackControl } from './control-bits.js';
import { decodeWord, isOmitted } from './decode.js';
import { isSpecialFloat } from './float-text.js';
import type { Form, SlotPattern, SlotTrait } from './form.js';
import { formatOperand, joinOperation } from './format.js';
import { instructionSetOf } from './instruction-set.js';
import { layoutOf } from './layout.js';
import { RAW_OPCODE, type Operand, type Operation } from './operation.js';
import { namedFor } from './resolve.js';
import { FIRST_OPERAND_SLOT } from './slots.js';
import { WordCache } from './word-cache.js';
import { forEachWord, opensBareBundle, REUSE_SLOTS } from './word-layout.js';
import { bitsOf, readRun, writeRun, type Word } from './word.js';

const CACHE_SIZE_BITS = 17;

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

/** The text of an operation that was decoded from this word by this form. */
export function listOperation(form: Form, word: Word, operation: Operation): string {
  const texts: string[] = [];
  for (let position = FIRST_OPERAND_SLOT; position < form.slots.length; position++) {
    const pattern = form.slots[position];
    if (isOmitted(pattern, word)) continue;
    texts.push(listOperand(asShown(pattern, operation.operands[texts.length]), pattern.traits));
  }
  return joinOperation(operation, texts).trimEnd();
}

const caches = new Map<Arch, WordCache<string>>();

/** Calls `visit` with each instruction's address and text. A word of no known form is `.raw`. */
export function forEachListed(
  arch: Arch,
  bytes: Uint8Array,
  visit: (address: number, text: string) => void,
): void {
  requireWholeBundles(arch, bytes);
  const set = instructionSetOf(arch);
  const { instructionBytes } = layoutOf(arch);
  const { control, reuseStart = 0 } = set.wordLayout;
  const reuseFlags = { start: reuseStart, count: REUSE_SLOTS };
  const yieldHidesReuse = familyOf(arch) === 'volta';
  const cache = caches.get(arch) ?? new WordCache<string>(CACHE_SIZE_BITS);
  caches.set(arch, cache);
  const list = (word: Word, address: number): void => {
    const controlBits = readRun(word, control);
    const flags = readRun(word, reuseFlags);
    if (yieldHidesReuse && flags !== 0 && unpackControl(arch, controlBits).yield) {
      writeRun(word, reuseFlags, 0);
    }
    writeRun(word, control, 0);
    let text = cache.get(word);
    const form = text === undefined ? set.formOf(word) : undefined;
    if (form) {
      const operation = namedFor(arch, decodeWord(form, word, address + instructionBytes));
      text = listOperation(form, word, operation);
      if (!dependsOnAddress(operation)) cache.set(word, text);
    } else if (text === undefined) {
      writeRun(word, control, controlBits);
      writeRun(word, reuseFlags, flags);
      text = `${RAW_OPCODE} ${hex(BigInt.asUintN(8 * instructionBytes, bitsOf(word)))}`;
    }
    visit(address, text as string);
  };
  let followsBareJump = false;
  forEachWord(arch, bytes, (word, address) => {
    // The jump of a bare bundle lies one word earlier than we count it, and a NOP where we count it.
    const isBareJump = opensBareBundle(arch, word);
    if (isBareJump || followsBareJump) list(word.slice(), address - instructionBytes);
    if (!isBareJump) list(word, address);
    followsBareJump = isBareJump;
  });
}

/** One line for each instruction: its address in a comment, then `TEXT ;`. */
export function listCode(arch: Arch, bytes: Uint8Array): string {
  let listing = '';
  forEachListed(arch, bytes, (address, text) => {
    listing += `/*${address.toString(16).padStart(4, '0')}*/ ${text} ;\n`;
  });
  return listing;
}
