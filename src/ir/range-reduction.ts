/**
 * Before Volta, MUFU.EX2, SIN and COS do not take a float. They take a fixed-point format that only
 * RRO makes: RRO.EX2 for the first, and RRO.SINCOS for the other two.
 */
import { effectsOf } from '../encoding/effects.js';
import type { Operation } from '../target/operation.js';
import { hasRole, traitsOf } from '../target/traits.js';
import { targetOf } from '../target/arch.js';
import type { Kernel } from './kernel.js';
import { isCopy } from './operand-types.js';
import type { RegisterName } from './register-set.js';
import { AT_ENTRY, ValueFlow } from './value-flow.js';

/** A MUFU whose operand may not have been through the right RRO. */
export interface Unreduced {
  readonly at: number;
  readonly message: string;
  readonly advice: string;
  /** An instruction that gives it something else. */
  readonly producer: number;
  /** No path gives it a reduced value. */
  readonly isCertain: boolean;
}

function reduces(operation: Operation, reduction: string): boolean {
  return hasRole(operation, 'rangeReduction') && operation.modifiers.includes(reduction);
}

function sourcesOf({ arch, instructions }: Kernel, at: number): RegisterName[] {
  return effectsOf(arch, instructions[at].operation).reads.filter(({ file }) => file === 'R');
}

/** The instructions that made the operand, looking through copies. */
function originsOf(kernel: Kernel, values: ValueFlow, user: number): number[] {
  const origins = new Set<number>();
  const users = new Set([user]);
  for (const at of users) {
    const sources = sourcesOf(kernel, at);
    if (sources.length === 0) origins.add(at);
    for (const writer of sources.flatMap((source) => values.writersBefore(at, source))) {
      if (writer === AT_ENTRY) continue;
      (isCopy(kernel.instructions[writer].operation) ? users : origins).add(writer);
    }
  }
  return [...origins];
}

export function findUnreduced(kernel: Kernel): Unreduced[] {
  if (!targetOf(kernel.arch).features.rangeReduction) return [];
  const operations = kernel.instructions.map(({ operation }) => operation);
  if (!operations.some((each) => traitsOf(each).reduction)) return [];
  const values = new ValueFlow(kernel);
  const reducers = operations.filter((each) => hasRole(each, 'rangeReduction'));
  return operations.flatMap((operation, at): Unreduced[] => {
    const { reduction } = traitsOf(operation);
    if (reduction === undefined) return [];
    const isEverMade = reducers.some((each) => reduces(each, reduction));
    const origins = originsOf(kernel, values, at);
    const wrong = origins.filter((origin) => {
      const maker = operations[origin];
      return !reduces(maker, reduction) && !(isEverMade && traitsOf(maker).forwards);
    });
    if (wrong.length === 0) return [];
    const isCertain = wrong.length === origins.length;
    const mnemonic = `${operation.opcode}.${operation.modifiers[0]}`;
    const doubt = isCertain ? 'its operand is not one' : 'on some path its operand is not one';
    const message = `${mnemonic} takes a result of RRO.${reduction}, and ${doubt}`;
    const advice = `before Volta it cannot take a float: put the value through RRO.${reduction} first`;
    return [{ at, message, advice, producer: wrong[0], isCertain }];
  });
}
