/** A compiled kernel as source that maxas, and so warpas, can assemble. */
import { cubinArch, readCubin } from '../../object/cubin/read.js';
import type { KernelInfo } from '../../object/kernel-info.js';
import { decodeKernel } from '../../ir/decode.js';
import type { Instruction, Kernel } from '../../ir/kernel.js';
import { formatOperation } from '../../encoding/format.js';
import type { Operand } from '../../target/operation.js';
import { hasRole, opcodeFor } from '../../target/traits.js';
import { launchConstants } from '../../syntax/launch-constants.js';
import { InputError } from '../../support/errors.js';
import { readBytes } from '../../host/files.js';
import { hex } from '../../support/text.js';
import { kernelsOf, openInput } from '../../api/load.js';
import type { MaxasArguments } from './arguments.js';
import { codeLines } from './code-text.js';
import { byName } from './list.js';
import { deliver, type MaxasOutcome } from './outcome.js';
import { WORD_BYTES } from '../../target/arch.js';

/** A name from a binary must not be able to open a Perl block or a new line. */
const UNSAFE_IN_NAME = /[^\w$.]/g;

/** By offset in constant bank 0. */
function constantNames({ arch, info }: Kernel): Map<number, string> {
  const names = new Map(launchConstants(arch).map(([name, { offset }]) => [offset, name]));
  info.parameters.forEach(({ offset, size }, ordinal) => {
    for (let word = 0; word * WORD_BYTES < size; word++) {
      const name = size > WORD_BYTES ? `param_${ordinal}[${word}]` : `param_${ordinal}`;
      names.set(info.parameterBase + offset + word * WORD_BYTES, name);
    }
  });
  return names;
}

/** Drops the closing jump-to-self and the padding after it, which assembling adds again. */
function withoutPadding(kernel: Kernel): Kernel {
  const { instructions, labels } = kernel;
  const last = instructions.findLastIndex(({ operation }) => !hasRole(operation, 'nothing'));
  const { opcode, operands: [target] = [], guard } = instructions[last]?.operation ?? {};
  const closes = opcode === opcodeFor('jump') && !guard && target?.kind === 'label';
  if (!closes || labels.get(target.name) !== last) return kernel;
  const kept = instructions.slice(0, last);
  const used = new Set(kept.flatMap(labelsUsedBy));
  const keptLabels = [...labels].filter(([name, index]) => index < last || used.has(name));
  const moved = keptLabels.map(([name, index]) => [name, Math.min(index, last)] as const);
  return { ...kernel, instructions: kept, labels: new Map(moved) };
}

function labelsUsedBy({ operation, targets = [] }: Instruction): string[] {
  const named = operation.operands.flatMap((each) => (each.kind === 'label' ? [each.name] : []));
  return [...named, ...targets];
}

function bodyLines(kernel: Kernel): string[] {
  const names = constantNames(kernel);
  const mapping = [...names].map(([offset, name]) => `    ${name} : c[0x0][${hex(offset)}]`);

  function named(operand: Operand): Operand {
    if (operand.kind !== 'constant' || operand.bank !== 0) return operand;
    const { base, uniform, offset, negate, absolute, invert, suffixes } = operand;
    const name = base || uniform ? undefined : names.get(offset);
    return name ? { kind: 'name', name, negate, absolute, invert, suffixes } : operand;
  }

  const code = codeLines(withoutPadding(kernel), ({ operation }) => {
    return formatOperation({ ...operation, operands: operation.operands.map(named) }, 'source');
  });
  return ['<CONSTANT_MAPPING>', ...mapping, '</CONSTANT_MAPPING>', '', ...code];
}

function parameterLines({ parameters, parameterBase }: KernelInfo): string[] {
  return [
    `# Params(${parameters.length}):`,
    '#\tord:addr:size:align',
    ...parameters.map(
      ({ offset, size }, at) => `#\t${at}:${hex(parameterBase + offset)}:${size}:0`,
    ),
  ];
}

/** `-e`. Without `-k` it takes the first kernel by name. */
export function extractFromCubin({
  files: [file, output],
  kernel: name,
}: MaxasArguments): MaxasOutcome {
  const cubin = readCubin(readBytes(file), file);
  const sorted = cubin.functions.toSorted(byName);
  const chosen = sorted.find((each) => name === undefined || each.name === name);
  if (!chosen) {
    const notes = sorted.length > 0 ? [`\`warpas maxas -l ${file}\` lists those that it has`] : [];
    throw new InputError({ message: `${file} has no kernel ${name ?? 'at all'}`, notes });
  }
  const kernel = decodeKernel(cubin, chosen);
  const { registers = 0, sharedBytes, barriers = 0 } = kernel.info;
  const header = [
    `# Kernel: ${kernel.name.replace(UNSAFE_IN_NAME, '_')}`,
    `# Arch: ${cubinArch(cubin)}`,
    `# InsCnt: ${kernel.instructions.length}`,
    `# RegCnt: ${registers}`,
    `# SharedSize: ${sharedBytes}`,
    `# BarCnt: ${barriers}`,
    ...parameterLines(kernel.info),
    '#',
    '# Instructions:',
    '',
  ];
  return deliver([...header, ...bodyLines(kernel)], output);
}

/** `-s`. It takes the listing's first function. */
export async function extractFromListing({
  files: [file, output],
}: MaxasArguments): Promise<MaxasOutcome> {
  const input = await openInput(file);
  const [first] = kernelsOf(input);
  if (input.kind !== 'listing' || !first) {
    throw new InputError(`${file} is not a listing; -s reads what \`cuobjdump -sass\` prints`);
  }
  return deliver(bodyLines(first.decode()), output, input.warnings);
}
