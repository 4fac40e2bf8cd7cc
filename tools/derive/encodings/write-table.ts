/** Writes the files in `isa-tables/encodings`. Their format is described in `docs/encodings.md`. */
import type { Choice, Form, SlotPattern, Width } from '../../../src/encoding/form.js';
import type { NumberField } from '../../../src/encoding/number-field.js';
import { bitsOf, type BitPattern } from '../../../src/encoding/word.js';
import { hex } from '../../../src/support/text.js';

export interface TableForm {
  readonly form: Form;
  readonly chips: readonly string[];
}

const HEADER = `# Written by tools/derive/encodings from what nvdisasm prints. Rebuild it with \`npm run derive\`.
# The format is described in docs/encodings.md.`;

/** Options longer than this stand once, at the end of the file, under a name. */
const LONGEST_INLINE = 160;
const LIST_LINE = /\S.{0,96}(?= |$)|\S+/g;

function patternText({ mask, value }: BitPattern): string {
  return `${hex(bitsOf(value))}/${hex(bitsOf(mask))}`;
}

function fieldText({ segments, addend }: NumberField): string {
  const terms = segments.map(({ start, count, scale }) => {
    return `${start}:${count}${scale === 1 ? '' : `*${BigInt(scale)}`}`;
  });
  return (addend !== 0 || terms.length === 0 ? [...terms, BigInt(addend)] : terms).join('+');
}

function widthText(width: Width): string {
  return typeof width === 'number'
    ? String(width)
    : `${width.bits.join(',')}?${width.counts.join(',')}`;
}

function widthsText(widths: readonly Width[]): string {
  return widths.every((width) => width === 0) ? '' : widths.map(widthText).join(';');
}

function slotText(slot: SlotPattern, nameOf: (choice: Choice) => string): string {
  const settings = {
    at: slot.numbers.map(fieldText).join(';'),
    format: slot.format,
    words: slot.words
      .map((part) => (typeof part === 'string' ? part : nameOf(part.choice)))
      .join('+'),
    omitted: slot.omittedWhen && patternText(slot.omittedWhen),
    reads: widthsText(slot.roles.map(({ reads }) => reads)),
    writes: widthsText(slot.roles.map(({ writes }) => writes)),
    traits: slot.traits.join(','),
  };
  const given = Object.entries(settings).filter(([, value]) => value);
  return ['slot', slot.shape, ...given.map(([key, value]) => `${key}=${value}`)].join(' ');
}

function optionsText({ options }: Choice): string {
  const entries = [...options].map(([value, columns]) => {
    return `${value}=${columns.map((words) => words.join('+')).join('/')}`;
  });
  return entries.join(' ');
}

/** `shorten` may put a name in place of a choice's options. */
export function formText(
  { form, chips }: TableForm,
  shorten: (options: string) => string = String,
): string {
  const nameOf = (choice: Choice): string => `$${form.choices.indexOf(choice) + 1}`;
  const unseen = bitsOf(form.template) & ~bitsOf(form.fixed.mask);
  const lines = [
    `form ${form.opcode} ${patternText(form.fixed)} ${chips.join(',')}`,
    ...form.slots.map((slot) => slotText(slot, nameOf)),
    ...form.choices.map(
      (choice) =>
        `choice ${nameOf(choice)} ${choice.bits.join(',')} ${shorten(optionsText(choice))}`,
    ),
    ...(unseen === 0n ? [] : [`unseen ${hex(unseen)}`]),
    ...form.exclusions.map((exclusion) => `except ${patternText(exclusion)}`),
  ];
  return lines.join('\n  ');
}

export function tableText(forms: readonly TableForm[]): string {
  const names = new Map<string, string>();
  const counts = new Map<string, number>();
  const blocks = forms.map((entry) => {
    return formText(entry, (options) => {
      if (options.length <= LONGEST_INLINE) return options;
      const { opcode } = entry.form;
      if (!names.has(options)) counts.set(opcode, (counts.get(opcode) ?? 0) + 1);
      const name = names.get(options) ?? `@${opcode}.${counts.get(opcode)}`;
      names.set(options, name);
      return name;
    });
  });
  const lists = [...names].map(([options, name]) =>
    [`list ${name}`, ...(options.match(LIST_LINE) ?? [])].join('\n  '),
  );
  return `${[HEADER, ...blocks, ...lists].join('\n\n')}\n`;
}
