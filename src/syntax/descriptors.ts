/** From Ampere on, a global access reads a descriptor. One that names none gets the loaded one. */
import type { Instruction, Kernel } from '../ir/kernel.js';
import { isCopy } from '../ir/operand-types.js';
import { AT_ENTRY, covers, ValueFlow } from '../ir/value-flow.js';
import { effectsOf } from '../encoding/effects.js';
import { DEFAULT_DESCRIPTOR } from '../encoding/encode.js';
import { FIRST_VIRTUAL, register, type Operation } from '../target/operation.js';
import { opcodesOf } from '../encoding/resolve.js';
import { traitsOf } from '../target/traits.js';
import { hex } from '../support/text.js';
import { descriptorOffset } from './launch-constants.js';
import type { ReadOperations } from './operations.js';
import type { Problems } from './problems.js';
import { WORD_BYTES, targetOf } from '../target/arch.js';

const WORDS = [0, 1];
const MOST_COPIES = 4;

/** Finds the pairs of uniform registers that hold the driver's descriptor. */
class DescriptorHolders {
  private readonly values: ValueFlow;
  private readonly candidates: ReadonlySet<number>;

  constructor(private readonly kernel: Kernel) {
    this.values = new ValueFlow(kernel);
    const loaded = kernel.instructions.flatMap(({ operation }) => {
      if (this.offsetLoadedBy(operation) !== descriptorOffset(kernel.arch)) return [];
      const { writes } = effectsOf(kernel.arch, operation);
      return writes.filter(({ file }) => file === 'UR').map(({ index }) => index);
    });
    this.candidates = new Set([DEFAULT_DESCRIPTOR, ...loaded]);
  }

  /** The first of a pair that holds it on every path to this instruction. */
  at(access: number): number | undefined {
    return [...this.candidates].find((first) => {
      return WORDS.every((word) => this.holds(access, first + word, word, MOST_COPIES));
    });
  }

  /** Some path to this instruction puts a value in UR4 and UR5. */
  isDefaultWritten(access: number): boolean {
    return WORDS.every((word) => {
      const writers = this.values.writersBefore(access, register('UR', DEFAULT_DESCRIPTOR + word));
      return writers.some((writer) => writer !== AT_ENTRY);
    });
  }

  private offsetLoadedBy({ operands }: Operation): number | undefined {
    const source = operands.at(-1);
    const isDriver = source?.kind === 'constant' && source.bank === 0 && !source.uniform;
    return isDriver && operands.length === 2 ? source.offset : undefined;
  }

  private holds(at: number, index: number, word: number, copiesLeft: number): boolean {
    const { arch, instructions } = this.kernel;
    const held = register('UR', index);
    return this.values.writersBefore(at, held).every((writer) => {
      if (writer === AT_ENTRY) return false;
      const { operation } = instructions[writer];
      const [, source] = operation.operands;
      const target = effectsOf(arch, operation).writes.find((each) => covers(each, held));
      const lane = index - (target?.index ?? index);
      if (isCopy(operation) && operation.operands.length === 2 && source.kind === 'register') {
        return copiesLeft > 0 && this.holds(writer, source.index + lane, word, copiesLeft - 1);
      }
      return this.offsetLoadedBy(operation) === descriptorOffset(arch) + (word - lane) * WORD_BYTES;
    });
  }
}

function withDescriptor(instruction: Instruction, index: number): Instruction {
  if (index === DEFAULT_DESCRIPTOR) return instruction;
  const operands = instruction.operation.operands.map((operand) => {
    const isAccess = operand.kind === 'address' && operand.descriptor !== undefined;
    return isAccess ? { ...operand, descriptor: register('UR', index) } : operand;
  });
  return { ...instruction, operation: { ...instruction.operation, operands } };
}

/** Nothing in the code writes the caller's descriptor, so liveness alone would not protect it. */
function keepingDefaultFree(kernel: Kernel): Kernel {
  const length = targetOf(kernel.arch).registers.UR;
  const pool = Array.from({ length }, (_, index) => index).filter((index) => {
    return !WORDS.includes(index - DEFAULT_DESCRIPTOR);
  });
  const registers = kernel.registers.map((named) => {
    return named.file === 'UR' && named.index >= FIRST_VIRTUAL ? { ...named, pool } : named;
  });
  return { ...kernel, registers };
}

/** `inherits`: the code is a snippet or a function, and what ran before it may have loaded UR4. */
export function bindDescriptors(
  kernel: Kernel,
  meanings: readonly ReadOperations[],
  inherits: boolean,
  problems: Problems,
): Kernel {
  if (!meanings.some(({ impliesDescriptor }) => impliesDescriptor)) return kernel;
  const holders = new DescriptorHolders(kernel);
  const constant = `c[0x0][${hex(descriptorOffset(kernel.arch))}]`;
  const load = opcodesOf(kernel.arch).find((opcode) => {
    const { readsConstant, setsUniform } = traitsOf({ opcode });
    return readsConstant && setsUniform;
  });
  const notes = [
    `declare \`.ureg memory<0-1>\`, and start with \`${load}.64 memory, ${constant};\``,
  ];
  let usesInherited = false;
  const instructions = kernel.instructions.map((instruction, at) => {
    if (!meanings[at].impliesDescriptor) return instruction;
    const holder = holders.at(at);
    if (holder !== undefined) return withDescriptor(instruction, holder);
    const { location } = instruction;
    if (inherits) {
      usesInherited = true;
    } else if (holders.isDefaultWritten(at)) {
      const message = `this access takes UR4 and UR5 for its descriptor, and they may not hold ${constant}`;
      problems.add({
        severity: 'warning',
        message,
        location,
        notes: [...notes, 'or write desc[UR4]'],
      });
    } else {
      const message =
        'this access needs a memory descriptor, and none is loaded on every path to it';
      problems.add({ severity: 'error', message, location, notes });
    }
    return instruction;
  });
  const bound = { ...kernel, instructions };
  return usesInherited ? keepingDefaultFree(bound) : bound;
}
