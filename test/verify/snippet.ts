import { emptyKernelInfo } from '../../src/object/kernel-info.js';
import { checkKernel } from '../../src/verify/check.js';
import { readControl } from '../../src/encoding/control-text.js';
import { readOperation } from '../../src/encoding/read.js';
import { resolveOperation } from '../../src/encoding/resolve.js';

function withLabels(operation, text) {
  const operands = operation.operands.map((operand) => {
    const isLabel = operand.kind === 'name' && text.includes(`${operand.name}:`);
    return isLabel ? { kind: 'label', name: operand.name } : operand;
  });
  return { ...operation, operands };
}

/** A kernel from lines of `[control] instruction` and `LABEL:`, untouched by any pass. */
export function kernelOf(arch, text, info = {}) {
  const instructions = [];
  const labels = new Map();
  for (const line of text.split('\n').map((each) => each.trim())) {
    if (/^\w+:$/.test(line)) labels.set(line.slice(0, -1), instructions.length);
    else if (line !== '') {
      const [, control, rest] = /^(?:(\S+:\S+)\s+)?(.*)$/.exec(line)!;
      const operation = resolveOperation(arch, withLabels(readOperation(rest), text));
      instructions.push({ operation, control: control && readControl(arch, control) });
    }
  }
  const declared = { ...emptyKernelInfo(arch), ...info };
  return { name: 'k', arch, info: declared, instructions, labels, registers: [], verbatim: true };
}

export function findingsOf(arch, text, info = {}) {
  return checkKernel(kernelOf(arch, text, info), { fragment: true });
}

/** Each finding as `kind@instruction`, with a `?` before a warning. */
export function found(arch, text, info = {}) {
  return findingsOf(arch, text, info).map(({ severity, kind, instruction }) => {
    return `${severity === 'warning' ? '?' : ''}${kind}@${instruction}`;
  });
}
