import type { ChalkInstance } from 'chalk';
import type { Kernel } from '../ir/kernel.js';
import { formatControl } from '../encoding/control-text.js';
import { formatOperation } from '../encoding/format.js';
import { addressOf } from '../encoding/layout.js';
import { controlOf } from '../passes/draft.js';
import type { Reason } from '../passes/explain.js';
import { hex, printable } from '../support/text.js';

export interface StallReport {
  readonly address: number;
  readonly file?: string;
  readonly line?: number;
  readonly control: string;
  readonly instruction: string;
  readonly reasons: readonly { readonly kind: Reason['kind']; readonly message: string }[];
  /** Where the figure for its stall comes from. */
  readonly evidence?: string;
}

function mention(kernel: Kernel, index: number): string {
  return `${kernel.instructions[index].operation.opcode} at ${hex(addressOf(kernel.arch, index))}`;
}

type GapReason = Extract<Reason, { later: number }>;

const GAP_CAUSES: Record<GapReason['kind'], (register: GapReason['register']) => string> = {
  'read-after-write': (register) => `to read its result in ${register}`,
  'write-after-write': (register) => `which also writes ${register}`,
  'write-after-read': (register) => `which still reads ${register}`,
  'barrier-setup': () => 'to see the barrier that it signals',
  pipe: () => 'which takes the same pipe',
  pause: () => 'which takes that long to act',
  handover: () => 'since unseen code may read its result',
};

function gapText(kernel: Kernel, { kind, cycles, register, earlier, later }: GapReason): string {
  const gap = `${mention(kernel, later)} must be ${cycles} cycles after ${mention(kernel, earlier)}`;
  return `stall: ${gap}, ${GAP_CAUSES[kind](register)}`;
}

function reasonText(kernel: Kernel, reason: Reason): string {
  switch (reason.kind) {
    case 'minimum':
      return `stall: this kind of instruction needs ${reason.cycles} cycles`;
    case 'surplus':
      return `stall: no known hazard needs more than ${reason.cycles}`;
    case 'wait': {
      const wait = `wait on barrier ${reason.scoreboard + 1}`;
      if (reason.earlier === undefined) return `${wait}: no register is in flight on it`;
      const event = reason.role === 'result' ? 'has written its result' : 'has read its sources';
      return `${wait}: until ${mention(kernel, reason.earlier)} ${event}`;
    }
    case 'idle':
      return `simulated: the scheduler idles ${reason.cycles.toFixed(1)} cycles a pass here (${reason.cause})`;
    default:
      return gapText(kernel, reason);
  }
}

export function stallReport(
  kernel: Kernel,
  index: number,
  reasons: readonly Reason[],
): StallReport {
  const instruction = kernel.instructions[index];
  return {
    address: addressOf(kernel.arch, index),
    file: instruction.location?.file,
    line: instruction.location?.line,
    control: formatControl(kernel.arch, controlOf(instruction)),
    instruction: formatOperation(instruction.operation, 'source'),
    reasons: reasons.map((reason) => ({ kind: reason.kind, message: reasonText(kernel, reason) })),
    evidence: reasons.flatMap((reason) => ('basis' in reason && reason.basis) || []).at(0),
  };
}

export function formatStallReport(report: StallReport, paint: ChalkInstance): string[] {
  const { address, file, line, control, instruction, reasons, evidence } = report;
  const place = file === undefined ? '' : paint.dim(printable(`  // ${file}:${line}`));
  const heading = `${paint.dim(hex(address))}  ${control}  ${paint.bold(printable(instruction))}${place}`;
  const messages =
    reasons.length > 0 ? reasons.map(({ message }) => message) : ['neither waits nor stalls'];
  if (evidence) messages.push(paint.dim(`that is ${evidence}`));
  return [heading, ...messages.map((message) => `    ${message}`)];
}
