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

function gapText(kernel: Kernel, reason: Extract<Reason, { later: number }>): string {
  const { cycles, register } = reason;
  const [earlier, later] = [reason.earlier, reason.later].map((index) => mention(kernel, index));
  const gap = `stall: ${later} must be ${cycles} cycles after ${earlier}`;
  switch (reason.kind) {
    case 'read-after-write':
      return `${gap}, to read its result in ${register}`;
    case 'write-after-write':
      return `${gap}, which also writes ${register}`;
    case 'write-after-read':
      return `${gap}, which still reads ${register}`;
    case 'barrier-setup':
      return `${gap}, to see the barrier that it signals`;
    case 'pipe':
      return `${gap}, which takes the same pipe`;
    case 'pause':
      return `${gap}, which takes that long to act`;
    case 'handover':
      return `${gap}, since unseen code may read its result`;
  }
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
