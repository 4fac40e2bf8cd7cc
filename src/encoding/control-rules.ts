/** Reads `isa-tables/control-codes.txt`. Its format is described in `docs/encodings.md`. */
import { packageText } from '../support/package-files.js';
import { hex } from '../support/text.js';
import { targetOf, type Arch } from '../target/arch.js';
import { LONGEST_STALL } from './control-bits.js';
import type { Control } from '../target/control.js';
import { readPattern } from './table-text.js';
import { bitsOf, type BitPattern } from './word.js';
import { memoised } from '../support/memo.js';

/** A bit for each stall with and without `Y`, at its `stallPlace`. */
export type StallSet = number;

export interface FlagRule {
  readonly stalls: StallSet;
  /** A bit for each value of the reuse flags; or `form`, for those that the encoding table lists. */
  readonly values: number | 'form';
}

/** The three scoreboard fields are legal or not whatever the stall and the flags are. */
export interface ControlRule {
  readonly writeScoreboard: boolean;
  readonly readScoreboard: boolean;
  readonly wait: boolean;
  /** Without reuse flags. */
  readonly stalls: StallSet;
  readonly flagged: readonly FlagRule[];
}

/** The rule for one form, or for those of its words that match `when`. */
export interface FormRule {
  readonly form: string;
  readonly when?: BitPattern;
  readonly rule: ControlRule;
}

export interface OpcodeRules {
  usual?: ControlRule;
  readonly exceptions: FormRule[];
}

export const STALL_COUNT = LONGEST_STALL + 1;

/** As in the control code itself: the stalls with `Y` come first. */
export function stallPlace({ stall, yield: yields }: Pick<Control, 'stall' | 'yield'>): number {
  return yields ? stall : stall + STALL_COUNT;
}

/** A form goes by its fixed bits, spelt as in the encoding table. */
export function patternText({ value, mask }: BitPattern): string {
  return `${hex(bitsOf(value))}/${hex(bitsOf(mask))}`;
}

/** `1-3` or `5`, as bits. */
function readRange(text: string): number {
  const [first, last = first] = text.split('-').map(Number);
  return 2 ** (last + 1) - 2 ** first;
}

function readValues(text: string): FlagRule['values'] {
  if (text === 'form') return text;
  return text.split(',').reduce((bits, range) => bits | readRange(range), 0);
}

function readStalls(text: string): StallSet {
  return text.split(',').reduce((bits, range) => {
    const yields = range.startsWith('Y');
    return bits | (yields ? readRange(range.slice(1)) : readRange(range) << STALL_COUNT);
  }, 0);
}

function readRule(lines: readonly string[][]): ControlRule {
  const [[, stalls, ...fields]] = lines;
  return {
    writeScoreboard: fields.includes('write'),
    readScoreboard: fields.includes('read'),
    wait: fields.includes('wait'),
    stalls: readStalls(stalls),
    flagged: lines
      .filter(([keyword]) => keyword === 'flags')
      .map(([, values, at]) => ({ values: readValues(values), stalls: readStalls(at) })),
  };
}

export function readControlRules(text: string, arch: Arch): Map<string, OpcodeRules> {
  const chip = String(targetOf(arch).smVersion);
  const byOpcode = new Map<string, OpcodeRules>();
  for (const paragraph of text.split('\n\n').filter((each) => each.startsWith('rule '))) {
    const lines = paragraph.split('\n').map((line) => line.trim().split(' '));
    const rule = readRule(lines);
    for (const [keyword, chips, ...subjects] of lines) {
      if (keyword !== 'on' || !chips.split(',').includes(chip)) continue;
      for (const [opcode, form, when] of subjects.map((subject) => subject.split('@'))) {
        const rules = byOpcode.get(opcode) ?? { exceptions: [] };
        byOpcode.set(opcode, rules);
        if (form === undefined) rules.usual = rule;
        else rules.exceptions.push({ form, rule, when: when ? readPattern(when) : undefined });
      }
    }
  }
  return byOpcode;
}

export const CONTROL_RULES_PATH = 'isa-tables/control-codes.txt';

/** By opcode. Kepler has none, since nvdisasm takes any control byte there. */
export const controlRulesOf = memoised((arch: Arch): ReadonlyMap<string, OpcodeRules> =>
  readControlRules(packageText(CONTROL_RULES_PATH), arch),
);
