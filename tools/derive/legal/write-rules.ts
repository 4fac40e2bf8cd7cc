/** Writes `isa-tables/control-codes.txt`: each rule once, with the opcodes and forms that have it. */
import { patternText, STALL_COUNT, type ControlRule } from '../../../src/encoding/control-rules.js';
import { groupBy } from '../../../src/support/group.js';
import type { LearntRule } from './learn.js';

const HEADER = `# Written by tools/derive/legal from what nvdisasm rejects. Rebuild it with \`npm run derive:legal\`.
# The format is described in docs/encodings.md. On Kepler, nvdisasm takes every control byte.`;
const LINE_WIDTH = 120;

/** The set bits among the lowest sixteen, as `1-3` and `5`. */
function rangesOf(bits: number): string[] {
  const digits = [...(bits & 0xffff).toString(2)].reverse().join('');
  return [...digits.matchAll(/1+/g)].map(({ 0: { length }, index }) => {
    return length === 1 ? `${index}` : `${index}-${index + length - 1}`;
  });
}

function stallsText(stalls: number): string {
  const yielding = rangesOf(stalls).map((range) => `Y${range}`);
  return [...yielding, ...rangesOf(stalls >>> STALL_COUNT)].join(',');
}

function ruleText(rule: ControlRule): string {
  const fields = [
    ...(rule.readScoreboard ? ['read'] : []),
    ...(rule.writeScoreboard ? ['write'] : []),
    ...(rule.wait ? ['wait'] : []),
  ];
  const flagged = rule.flagged.map(({ values, stalls }) => {
    return `  flags ${values === 'form' ? values : rangesOf(values).join(',')} ${stallsText(stalls)}`;
  });
  return [['rule', stallsText(rule.stalls), ...fields].join(' '), ...flagged].join('\n');
}

export interface Assignment {
  readonly chip: number;
  readonly rule: string;
  readonly subject: string;
}

/** An opcode has the rule of most of its forms. The other forms are named one by one. */
export function assignmentsOf(chip: number, learnt: readonly LearntRule[]): Assignment[] {
  return [...groupBy(learnt, ({ form }) => form.opcode)].flatMap(([opcode, own]) => {
    const [[usual], ...others] = [...groupBy(own, ({ rule }) => ruleText(rule))].sort(
      ([, left], [, right]) => right.length - left.length,
    );
    const exceptions = others.flatMap(([rule, kinds]) => {
      return kinds.map(({ form, when }) => {
        const patterns = when ? [form.fixed, when] : [form.fixed];
        return { chip, rule, subject: [opcode, ...patterns.map(patternText)].join('@') };
      });
    });
    return [{ chip, rule: usual, subject: opcode }, ...exceptions];
  });
}

function wrapped(head: string, subjects: readonly string[]): string[] {
  const lines = [head];
  for (const subject of subjects) {
    const last = lines[lines.length - 1];
    if (last !== head && last.length + subject.length >= LINE_WIDTH) lines.push(head);
    lines[lines.length - 1] += ` ${subject}`;
  }
  return lines;
}

/** The reverse of `rulesText`. */
export function assignmentsIn(text: string): Assignment[] {
  return text.split('\n\n').flatMap((paragraph) => {
    const [rule, ...uses] = paragraph.trim().split('\n  on ');
    return uses.flatMap((line) => {
      const [chips, ...subjects] = line.split(' ');
      return chips.split(',').flatMap((chip) => {
        return subjects.map((subject) => ({ chip: Number(chip), rule, subject }));
      });
    });
  });
}

/** The text does not depend on the order in which the chips were learnt. */
export function rulesText(unsorted: readonly Assignment[]): string {
  const assignments = unsorted.toSorted((left, right) => {
    return left.chip - right.chip || (left.subject < right.subject ? -1 : 1);
  });
  const paragraphs = [...groupBy(assignments, ({ rule }) => rule)].map(([rule, own]) => {
    const subjects = [...groupBy(own, ({ subject }) => subject)];
    const byChips = groupBy(subjects, ([, uses]) => uses.map(({ chip }) => chip).join(','));
    const lines = [...byChips].flatMap(([chips, members]) => {
      return wrapped(`  on ${chips}`, members.map(([subject]) => subject).sort());
    });
    return [rule, ...lines].join('\n');
  });
  return `${[HEADER, ...paragraphs].join('\n\n')}\n`;
}
