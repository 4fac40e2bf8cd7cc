/** Small, seeded damage to the control codes and reuse flags of correct code. */
import type { Instruction, Kernel } from '../../../src/ir/kernel.js';
import { targetOf } from '../../../src/target/arch.js';
import { SCOREBOARD_COUNT, type Control } from '../../../src/target/control.js';
import { effectsOf } from '../../../src/encoding/effects.js';
import type { Access } from '../../../src/target/access.js';
import { overlap } from '../../../src/target/latencies.js';

/** Gives a whole number from 0 up to but not including `bound`. */
export type Draw = (bound: number) => number;

/** What replaces part of an instruction, or undefined where this kind of damage does not apply. */
type Mutation = (kernel: Kernel, index: number, draw: Draw) => Partial<Instruction> | undefined;

/** How far ahead to look for the write that makes a new reuse flag stale. */
const STALE_WINDOW = 8;

function controlOf(kernel: Kernel, index: number): Control {
  return kernel.instructions[index].control as Control;
}

function withControl(
  kernel: Kernel,
  index: number,
  change: Partial<Control>,
): Partial<Instruction> {
  return { control: { ...controlOf(kernel, index), ...change } };
}

/** Clears one bit of a wait mask, or lets a counted wait leave one more unfinished. */
const dropWait: Mutation = (kernel, index, draw) => {
  const { operation } = kernel.instructions[index];
  if (operation.opcode.endsWith('DEPBAR') && operation.operands.at(-1)?.kind === 'integer') {
    const operands = operation.operands.map((each) => {
      return each.kind === 'integer' ? { ...each, value: each.value + 1 } : each;
    });
    return { operation: { ...operation, operands } };
  }
  const { waitMask } = controlOf(kernel, index);
  const bit = 1 << draw(SCOREBOARD_COUNT);
  return waitMask & bit ? withControl(kernel, index, { waitMask: waitMask & ~bit }) : undefined;
};

const dropSignal: Mutation = (kernel, index, draw) => {
  const field = draw(2) === 0 ? 'writeScoreboard' : 'readScoreboard';
  return controlOf(kernel, index)[field] === null
    ? undefined
    : withControl(kernel, index, { [field]: null });
};

/** Half of the cuts are by a single cycle, which is the hardest to notice. */
const cutStall: Mutation = (kernel, index, draw) => {
  const { stall, keplerByte } = controlOf(kernel, index);
  if (stall < 2 || keplerByte !== undefined) return undefined;
  return withControl(kernel, index, { stall: draw(2) === 0 ? stall - 1 : 1 + draw(stall - 1) });
};

/** Flags a source that is about to be overwritten. */
const staleReuse: Mutation = ({ arch, instructions }, index, draw) => {
  const { operation, control } = instructions[index];
  // From Volta on, the yield flag leaves no room for reuse flags.
  if (control?.yield && targetOf(arch).family === 'volta') return undefined;
  const upcoming = instructions.slice(index, index + STALE_WINDOW);
  const writes = upcoming.flatMap((each) => effectsOf(arch, each.operation).writes);
  const doomed = (read: Access): boolean => writes.some((write) => overlap(write, read));
  const reads = effectsOf(arch, operation).reads.filter(
    (read) => read.slot !== undefined && doomed(read),
  );
  if (reads.length === 0) return undefined;
  const { operand: position } = reads[draw(reads.length)];
  const operand = operation.operands[position];
  if (operand.kind !== 'register' || operand.reuse) return undefined;
  const operands = operation.operands.with(position, { ...operand, reuse: true });
  return { operation: { ...operation, operands } };
};

export const MUTATIONS = {
  'wait dropped': dropWait,
  'barrier dropped': dropSignal,
  'stall cut': cutStall,
  'reuse made stale': staleReuse,
};

export type MutationKind = keyof typeof MUTATIONS;
