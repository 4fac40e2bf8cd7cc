/**
 * Which control codes an operation can be encoded with, as nvdisasm judges it. A legal code may
 * still be too short: that is the machine description's subject.
 */
import type { Arch } from '../target/arch.js';
import { LONGEST_STALL } from './control-bits.js';
import {
  controlRulesOf,
  patternText,
  stallPlace,
  type ControlRule,
  type OpcodeRules,
  type StallSet,
} from './control-rules.js';
import type { Control } from '../target/control.js';
import { encodeOperation } from './encode.js';
import { isInstance, type Form } from './form.js';
import { instructionSetOf } from './instruction-set.js';
import { createMemo } from '../support/memo.js';
import { hasReuseFlag, type Operation } from '../target/operation.js';
import { REUSE_SLOTS } from './word-layout.js';
import { flip, matches, readRun, wordOf, writeRun, type Word } from './word.js';

export interface Illegality {
  readonly cause: string;
  readonly fix: string;
}

/** What one operation allows, given the reuse flags that it has. */
interface Allowance {
  readonly arch: Arch;
  readonly rule: ControlRule;
  readonly stalls: StallSet;
}

const allowances = createMemo<Allowance>();

function ruleFor(rules: OpcodeRules, form: Form, word: Word): ControlRule | undefined {
  if (rules.exceptions.length === 0) return rules.usual;
  const name = patternText(form.fixed);
  const exception = rules.exceptions.find(({ form: excepted, when }) => {
    return excepted === name && (when === undefined || matches(word, when));
  });
  return exception?.rule ?? rules.usual;
}

function stallsWithFlags(rule: ControlRule, flags: number, isListed: boolean): StallSet {
  if (flags === 0) return rule.stalls;
  return rule.flagged
    .filter(({ values }) => (values === 'form' ? isListed : (values >>> flags) & 1))
    .reduce((all, { stalls }) => all | stalls, 0);
}

function deriveAllowance(
  arch: Arch,
  operation: Operation,
  rules: OpcodeRules,
): Allowance | undefined {
  const { flippedBits } = operation;
  if (rules.exceptions.length === 0 && !flippedBits && !hasReuseFlag(operation)) {
    return rules.usual && { arch, rule: rules.usual, stalls: rules.usual.stalls };
  }
  const set = instructionSetOf(arch);
  const flagRun = { start: set.wordLayout.reuseStart ?? 0, count: REUSE_SLOTS };
  const { plan, word } = encodeOperation(set, operation, 0);
  if (flippedBits) flip(word, wordOf(flippedBits));
  const unflagged = word.slice();
  writeRun(unflagged, flagRun, 0);
  const form = (flippedBits ? set.formOf(unflagged) : undefined) ?? plan.form;
  const rule = ruleFor(rules, form, word);
  if (rule === undefined) return undefined;
  const stalls = stallsWithFlags(rule, readRun(word, flagRun), isInstance(form, word));
  return { arch, rule, stalls };
}

/** There is none on Kepler, or for a `.raw` word: nothing is known to be illegal there. */
function allowanceOf(arch: Arch, operation: Operation): Allowance | undefined {
  const known = allowances.get(operation);
  if (known?.arch === arch) return known;
  const rules = controlRulesOf(arch).get(operation.opcode);
  const allowance = rules && deriveAllowance(arch, operation, rules);
  if (allowance) allowances.set(operation, allowance);
  return allowance;
}

function holds(stalls: StallSet, stall: number, yields: boolean): boolean {
  if (stall > LONGEST_STALL) return false;
  return ((stalls >>> stallPlace({ stall, yield: yields })) & 1) === 1;
}

/** The operation's reuse flags count. Its registers may be virtual, and its targets labels. */
export function allowsStall(
  arch: Arch,
  operation: Operation,
  stall: number,
  yields: boolean,
): boolean {
  const allowance = allowanceOf(arch, operation);
  return allowance === undefined || holds(allowance.stalls, stall, yields);
}

export function allowsWriteScoreboard(arch: Arch, operation: Operation): boolean {
  return allowanceOf(arch, operation)?.rule.writeScoreboard ?? true;
}

export function allowsReadScoreboard(arch: Arch, operation: Operation): boolean {
  return allowanceOf(arch, operation)?.rule.readScoreboard ?? true;
}

export function allowsWait(arch: Arch, operation: Operation): boolean {
  return allowanceOf(arch, operation)?.rule.wait ?? true;
}

function stallText(stall: number, yields: boolean): string {
  return `a stall of ${stall} ${yields ? 'with' : 'without'} \`Y\``;
}

/** Legal neighbours of a stall that wait no less. */
function stallRemedies(stalls: StallSet, { stall, yield: yields }: Control): string[] {
  const remedies = [];
  if (holds(stalls, stall, !yields)) remedies.push(yields ? 'take `Y` off' : 'add `Y`');
  if (holds(stalls, stall + 1, yields)) remedies.push(`write a stall of ${stall + 1}`);
  return remedies;
}

function stallIllegality(
  { rule, stalls }: Allowance,
  operation: Operation,
  control: Control,
): Illegality {
  const { opcode } = operation;
  const written = stallText(control.stall, control.yield);
  if (!holds(rule.stalls, control.stall, control.yield)) {
    const fix = stallRemedies(rule.stalls, control).join(', or ') || 'write another stall';
    return { cause: `${opcode} cannot have ${written}`, fix };
  }
  const unflag = hasReuseFlag(operation) ? 'take `.reuse` off' : 'take the flags out of `.flip`';
  return {
    cause: `${opcode} cannot have these reuse flags${stalls === 0 ? '' : ` and ${written}`}`,
    fix: [unflag, ...stallRemedies(stalls, control)].join(', or '),
  };
}

/** Why nvdisasm would reject the operation with this control code, and what to write instead. */
export function illegalityOf(
  arch: Arch,
  operation: Operation,
  control: Control,
): Illegality | undefined {
  const allowance = allowanceOf(arch, operation);
  if (allowance === undefined) return undefined;
  const { rule, stalls } = allowance;
  const { opcode } = operation;
  if (control.writeScoreboard !== null && !rule.writeScoreboard) {
    const cause = `this ${opcode} cannot signal a write barrier`;
    return { cause, fix: 'write `-` as the third field of its control code' };
  }
  if (control.readScoreboard !== null && !rule.readScoreboard) {
    const cause = `this ${opcode} cannot signal a read barrier`;
    return { cause, fix: 'write `-` as the second field of its control code' };
  }
  if (control.waitMask !== 0 && !rule.wait) {
    const cause = `this ${opcode} cannot wait on a barrier`;
    return { cause, fix: 'move the wait mask to an instruction before it, such as a NOP' };
  }
  if (holds(stalls, control.stall, control.yield)) return undefined;
  return stallIllegality(allowance, operation, control);
}
