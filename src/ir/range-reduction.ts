/**
 * Before Volta, MUFU.EX2, SIN and COS do not take a float. They take a fixed-point format that only
 * RRO makes: RRO.EX2 for the first, and RRO.SINCOS for the other two.
 */
import { familyOf } from '../target/arch.js';
import { effectsOf } from '../encoding/effects.js';
import type { Operation } from '../target/operation.js';
import type { Kernel } from './kernel.js';
import { isCopy } from './operand-types.js';
import type { RegisterName } from './register-set.js';
import { AT_ENTRY, ValueFlow } from './value-flow.js';

const REDUCTIONS: Readonly<Record<string, string>> = { EX2: 'EX2', SIN: 'SINCOS', COS: 'SINCOS' };
/** These may hand on a reduced value that was put away earlier. */
const MAY_RESTORE = /^(?:LD[LSG]?|SHFL|[IF]CMP)$/;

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

function reductionFor({ opcode, modifiers }: Operation): string | undefined {
  return opcode === 'MUFU' ? REDUCTIONS[modifiers[0]] : undefined;
}

function reduces({ opcode, modifiers }: Operation, reduction: string): boolean {
  return opcode === 'RRO' && modifiers.includes(reduction);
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
  if (familyOf(kernel.arch) === 'volta') return [];
  const operations = kernel.instructions.map(({ operation }) => operation);
  if (!operations.some(reductionFor)) return [];
  const values = new ValueFlow(kernel);
  const reducers = operations.filter(({ opcode }) => opcode === 'RRO');
  return operations.flatMap((operation, at): Unreduced[] => {
    const reduction = reductionFor(operation);
    if (reduction === undefined) return [];
    const isEverMade = reducers.some((each) => reduces(each, reduction));
    const origins = originsOf(kernel, values, at);
    const wrong = origins.filter((origin) => {
      const maker = operations[origin];
      return !reduces(maker, reduction) && !(isEverMade && MAY_RESTORE.test(maker.opcode));
    });
    if (wrong.length === 0) return [];
    const isCertain = wrong.length === origins.length;
    const mnemonic = `MUFU.${operation.modifiers[0]}`;
    const doubt = isCertain ? 'its operand is not one' : 'on some path its operand is not one';
    const message = `${mnemonic} takes a result of RRO.${reduction}, and ${doubt}`;
    const advice = `before Volta it cannot take a float: put the value through RRO.${reduction} first`;
    return [{ at, message, advice, producer: wrong[0], isCertain }];
  });
}
