/** An outline and its declarations become a `Kernel`. */
import { KERNEL_START } from '../ir/place-names.js';
import type { Instruction, Kernel, NamedRegister } from '../ir/kernel.js';
import { targetOf, type Arch } from '../target/arch.js';
import { machineOf } from '../target/machine.js';
import { annotationsOf } from './declarations/annotations.js';
import { bindDescriptors } from './descriptors.js';
import { ConstantEvaluator } from './expressions.js';
import { settleCopiedNumbers } from './immediates.js';
import { InstructionReader, type ReadingMemory } from './instructions.js';
import { labelNumericJumps } from './jump-labels.js';
import { launchConstants } from './launch-constants.js';
import { unknownName, type KernelScope } from './operands.js';
import type { Outline } from './outline.js';
import { physicalRegister } from './physical-registers.js';
import type { Problems } from './problems.js';
import { findOverwrittenNames } from './register-clashes.js';
import type { Variables } from './variables.js';
import { type DeclaredKernel } from './declarations/kernel-header.js';

export interface KernelContext {
  readonly variables: Variables;
  readonly problems: Problems;
  readonly memory: ReadingMemory;
  readonly asMaxas: boolean;
  /** The source is a run of instructions, with unseen code before it. */
  readonly bare: boolean;
}

function scopeOf(outline: Outline, declared: DeclaredKernel, variables: Variables): KernelScope {
  const operands = new Map([...launchConstants(declared.arch), ...declared.operands]);
  const evaluator = new ConstantEvaluator(variables, (name) => {
    const operand = operands.get(name);
    return operand?.kind === 'integer' ? operand.value : undefined;
  });
  const labels = new Set([KERNEL_START, ...outline.labels.keys()]);
  const { parameterBase } = declared.info;
  const parameters = new Map(
    declared.info.parameters.map(({ name = '', offset, size }) => {
      return [name, { start: parameterBase + offset, size }];
    }),
  );
  const sizes = targetOf(declared.arch).registers;
  return { registers: outline.registers, sizes, labels, declared: operands, parameters, evaluator };
}

/** With a register and a parameter of one name, `MOV k, k` would quietly do nothing. */
function refuseHiddenParameters({ directives, registers }: Outline, problems: Problems): void {
  for (const directive of directives.filter(({ name }) => name === 'param')) {
    for (const argument of directive.arguments.slice(1)) {
      if (argument.kind !== 'word') continue;
      const named = registers.get(argument.text);
      if (!named) continue;
      const message = `\`${argument.text}\` names both a parameter and a register`;
      problems.add({ severity: 'error', message, location: named.location });
    }
  }
}

function exclusiveBasesOf(outline: Outline, scope: KernelScope, problems: Problems): Set<string> {
  const bases = new Set<string>();
  for (const { line, name } of outline.exclusiveBases) {
    problems.attempt(line, () => {
      const named = scope.registers.get(name.text)?.name;
      const physical = name.text.toUpperCase();
      if (!named && !physicalRegister(physical, name, scope.sizes))
        throw unknownName(name.text, name, scope);
      bases.add(named ?? physical);
    });
  }
  return bases;
}

function namesKernelStart({ operation }: Instruction): boolean {
  return operation.operands.some((each) => each.kind === 'label' && each.name === KERNEL_START);
}

/** A `~` range may run over the registers that the hardware keeps, but gives none of them. */
function withUsablePools(arch: Arch, registers: readonly NamedRegister[]): NamedRegister[] {
  const usable = new Map<readonly number[], number[]>();
  return registers.map((named) => {
    if (named.pool === undefined) return named;
    const end = targetOf(arch).registers.R - machineOf(arch).reservedRegisters;
    const pool = usable.get(named.pool) ?? named.pool.filter((index) => index < end);
    usable.set(named.pool, pool);
    return { ...named, pool };
  });
}

export function buildKernel(
  outline: Outline,
  declared: DeclaredKernel,
  { variables, problems, memory, asMaxas, bare }: KernelContext,
): Kernel {
  const { name, arch, info, verbatim } = declared;
  const scope = scopeOf(outline, declared, variables);
  outline.registers.checkPins(scope.sizes);
  refuseHiddenParameters(outline, problems);
  const exclusiveBases = exclusiveBasesOf(outline, scope, problems);
  const reader = new InstructionReader({ arch, scope, exclusiveBases, asMaxas, memory, problems });

  const instructions: Instruction[] = [];
  // A macro takes one line but several instructions.
  const indexOfLine = outline.instructions.map((entry) => {
    const start = instructions.length;
    const read = problems.attempt(entry.line, () => reader.read(entry)) ?? [];
    if (entry.directives.length > 0 && read.length > 0) {
      read[0] = { ...read[0], ...annotationsOf(entry.directives) };
    }
    instructions.push(...read);
    return start;
  });
  const labels = new Map<string, number>();
  for (const [label, { position }] of outline.labels) {
    labels.set(label, indexOfLine[position] ?? instructions.length);
  }
  if (!labels.has(KERNEL_START) && instructions.some(namesKernelStart)) labels.set(KERNEL_START, 0);
  const registers = withUsablePools(arch, outline.registers.declared);
  const kernel = labelNumericJumps({ name, arch, info, instructions, labels, registers, verbatim });
  // With a line missing, what flows through the kernel would mislead.
  if (problems.hasErrors) return kernel;
  const { meanings } = reader;
  for (const warning of findOverwrittenNames(kernel, meanings)) problems.add(warning);
  const settled = settleCopiedNumbers(kernel, meanings, problems);
  return bindDescriptors(settled, meanings, bare || info.called === true, problems);
}
