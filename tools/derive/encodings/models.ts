/**
 * Model words: the choices that decide which bits a source gives, as data.
 *
 * Where several forms, or several values of a choice, print alike, or where no text shows a bit, the
 * encoder has a preference. The first derivation of a form reads it off compiled code. It is then
 * recorded in `models/TABLE.txt` as a word of that form, and every later derivation follows the record,
 * whatever the samples say. A word means the same however the forms are parted.
 */
import { existsSync, readFileSync } from 'node:fs';
import { isInstance, type Choice, type Form } from '../../../src/encoding/form.js';
import { FIRST_OPERAND_SLOT } from '../../../src/encoding/slots.js';
import { bitsOf, gatherBits, wordOf } from '../../../src/encoding/word.js';
import { groupBy } from '../../../src/support/group.js';
import { packageFile } from '../../../src/support/package-files.js';
import { seededRandom } from '../../../src/support/random.js';
import { hex } from '../../../src/support/text.js';
import { isSet, span, withValue } from './bits.js';
import { alikeValues, shownBits, withChoices } from './habits.js';
import { randomInstance } from './instances.js';
import type { TableForm } from './write-table.js';

/** The preferences of one form. Within an opcode, the encoder prefers the form of the earlier model. */
export interface Model {
  readonly opcode: string;
  readonly chips: readonly string[];
  /** A word of the form, with the bits that no text shows as they are to be written. */
  readonly word: bigint;
  /** The form's fixed bits, which tell it from others that cover the word. */
  readonly mask: bigint;
  /** The form's operand shapes, where another form has the very same words. */
  readonly operands?: string;
  /** Values of choices that win over lower values that print alike. */
  readonly values: readonly ChoiceValues[];
}

interface ChoiceValues {
  readonly bits: readonly number[];
  readonly values: readonly number[];
}

const HEADER = `# Which bits a source gives, where its text leaves that open. Stored sources depend on every line.
# \`npm run derive\` follows this file, and adds to it. The format is described in docs/encodings.md.`;
const MOST_TRIES = 200;

export function modelsPath(table: string): string {
  return packageFile('tools', 'derive', 'encodings', 'models', `${table}.txt`);
}

function readNumbers(text: string): number[] {
  return text.split(',').map(Number);
}

export function readModels(table: string): Model[] {
  const path = modelsPath(table);
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return lines
    .filter((line) => /^\w/.test(line))
    .map((line) => {
      const [opcode, chips, pattern, ...rest] = line.trim().split(' ');
      const operands = rest.find((part) => !part.includes('='));
      const choices = rest.filter((part) => part !== operands);
      const values = choices.map((choice) => {
        const [bits, preferred] = choice.split('=').map(readNumbers);
        return { bits, values: preferred };
      });
      const [word, mask] = pattern.split('/').map(BigInt);
      return { opcode, chips: chips.split(','), word, mask, operands, values };
    });
}

export function modelsText(models: readonly Model[]): string {
  const lines = models.map(({ opcode, chips, word, mask, operands, values }) => {
    const choices = values.map((each) => `${each.bits.join()}=${each.values.join()}`);
    return [opcode, chips.join(), `${hex(word)}/${hex(mask)}`, operands ?? [], choices]
      .flat()
      .join(' ');
  });
  return `${[HEADER, ...lines].join('\n')}\n`;
}

function operandsOf({ slots }: Form): string {
  return `(${slots
    .slice(FIRST_OPERAND_SLOT)
    .map(({ shape }) => shape)
    .join()})`;
}

function fixedBitCount({ form }: TableForm): number {
  const mask = bitsOf(form.fixed.mask);
  return span(0, 128).filter((position) => isSet(mask, position)).length;
}

/**
 * For each chip, the forms with the best claim to a model. Of those that cover its word, they have its
 * fixed bits, or else are the most special.
 */
function claimsTo(
  { word, mask, operands, chips }: Model,
  forms: readonly TableForm[],
): TableForm[][] {
  const limbs = wordOf(word);
  const covering = forms.filter(({ form }) => {
    return isInstance(form, limbs) && (operands === undefined || operands === operandsOf(form));
  });
  return chips.map((chip) => {
    const onChip = covering.filter((entry) => entry.chips.includes(chip));
    const same = onChip.filter(({ form }) => bitsOf(form.fixed.mask) === mask);
    if (same.length > 0) return same;
    const most = Math.max(...onChip.map(fixedBitCount));
    return onChip.filter((entry) => fixedBitCount(entry) === most);
  });
}

function unusualValues(choice: Choice): ChoiceValues[] {
  const values = alikeValues(choice).flatMap(([first, ...others]) => {
    return others.some((other) => other < first) ? [first] : [];
  });
  return values.length > 0
    ? [{ bits: choice.bits, values: values.sort((left, right) => left - right) }]
    : [];
}

/** A model to which this form alone has the best claim, or failing that one that names its operands. */
function modelOf(entry: TableForm, siblings: readonly TableForm[]): Model {
  const { form, chips } = entry;
  const random = seededRandom(1);
  const values = form.choices.flatMap(unusualValues);
  let shared: Model | undefined;
  for (let attempt = 0; attempt < MOST_TRIES; attempt++) {
    const word = randomInstance(form, random);
    if (word === undefined) continue;
    const model = { opcode: form.opcode, chips, word, mask: bitsOf(form.fixed.mask), values };
    if (claimsTo(model, siblings).every(({ length }) => length === 1)) return model;
    shared ??= model;
  }
  if (!shared) throw new Error(`a form of ${form.opcode} has no instance`);
  return { ...shared, operands: operandsOf(form) };
}

/** The record of a table's preferences. */
export function modelsOf(table: readonly TableForm[]): Model[] {
  const byOpcode = [...groupBy(table, ({ form }) => form.opcode).values()];
  return byOpcode.flatMap((siblings) => siblings.map((entry) => modelOf(entry, siblings)));
}

function withPreferredValues(choice: Choice, model: Model): Choice {
  const recorded = model.values.flatMap(({ bits, values }) => {
    if (!bits.some((position) => choice.bits.includes(position))) return [];
    return values.map((value) =>
      gatherBits(wordOf(withValue(model.word, bits, value)), choice.bits),
    );
  });
  const order = [...choice.options.keys()];
  for (const alike of alikeValues(choice).filter(({ length }) => length > 1)) {
    const preferred = alike.find((value) => recorded.includes(value)) ?? Math.min(...alike);
    const place = order.indexOf(alike[0]);
    order.splice(order.indexOf(preferred), 1);
    order.splice(place, 0, preferred);
  }
  const options = order.map((value) => [value, choice.options.get(value) ?? []] as const);
  return { ...choice, options: new Map(options) };
}

function following(form: Form, model: Model): Form {
  const template = wordOf(bitsOf(form.fixed.value) | (model.word & ~shownBits(form)));
  return withChoices({ ...form, template }, (choice) => withPreferredValues(choice, model));
}

/** Sole claims go first. A word that several forms share then goes to one that has no model yet. */
function assignModels(
  forms: readonly TableForm[],
  models: readonly Model[],
): Map<TableForm, Model> {
  const claims = models.flatMap((model) => {
    return claimsTo(model, forms).map((claimants) => ({ model, claimants }));
  });
  claims.sort((left, right) => left.claimants.length - right.claimants.length);
  const assigned = new Map<TableForm, Model>();
  for (const { model, claimants } of claims) {
    if (claimants.some((entry) => assigned.get(entry) === model)) continue;
    const owner = claimants.find((entry) => !assigned.has(entry));
    if (owner) assigned.set(owner, model);
  }
  return assigned;
}

/** The table with the recorded preferences. Forms that have no model come last within their opcode. */
export function followModels(table: readonly TableForm[], models: readonly Model[]): TableForm[] {
  const modelsByOpcode = groupBy(models, ({ opcode }) => opcode);
  const byOpcode = [...groupBy(table, ({ form }) => form.opcode)];
  byOpcode.sort(([left], [right]) => (left < right ? -1 : 1));
  return byOpcode.flatMap(([opcode, forms]) => {
    const own = modelsByOpcode.get(opcode) ?? [];
    const assigned = assignModels(forms, own);
    const ranked = [...assigned].sort(
      ([, left], [, right]) => own.indexOf(left) - own.indexOf(right),
    );
    return [
      ...ranked.map(([entry, model]) => ({ ...entry, form: following(entry.form, model) })),
      ...forms.filter((entry) => !assigned.has(entry)),
    ];
  });
}
