/** Finds register bank conflicts of three kinds: within an instruction, hidden, and between two. */
import { controlFlowOf } from '../ir/control-flow.js';
import { BankReads, readsBanksAtIssue } from '../target/banks.js';
import { pairsWithNext } from '../ir/run-counts.js';
import { effectsOf } from '../encoding/effects.js';
import { classOf } from '../target/machine.js';
import type { TracedKernel } from './kernel.js';

export interface BankClash {
  readonly kind: 'conflict' | 'hidden-conflict' | 'neighbour-conflict';
  /** Of two neighbours, the second. */
  readonly index: number;
  readonly bank: number;
  /** Those of the bank that this instruction reads. */
  readonly registers: readonly number[];
  /** Those that its neighbour reads. */
  readonly earlierRegisters: readonly number[];
  readonly cycles: number;
  /** Banks that could serve this instruction one more register. */
  readonly freeBanks: readonly number[];
}

/** Fills `banks` with what the instruction reads after reuse, unless it reads late. */
function measure(traced: TracedKernel, index: number, banks: BankReads): void {
  const { kernel, machine, trace } = traced;
  const { operation } = kernel.instructions[index];
  const atIssue = readsBanksAtIssue(machine, operation);
  banks.measure(atIssue ? effectsOf(kernel.arch, operation).reads : [], trace.hitSlots[index]);
}

/** How many turns at the banks two neighbours have between them, if no idle cycle parts them. */
function sharedTurns({ kernel, machine }: TracedKernel, second: number): number | undefined {
  const { blockOf } = controlFlowOf(kernel);
  if (second === 0 || blockOf[second] !== blockOf[second - 1]) return undefined;
  const first = kernel.instructions[second - 1];
  if (pairsWithNext(machine, first)) return 1;
  const stall = first.control?.stall ?? 1;
  return stall <= classOf(machine, first.operation).interval ? 2 : undefined;
}

export function findCollisions(traced: TracedKernel): BankClash[] {
  const { kernel, machine, trace } = traced;
  const allBanks = Array.from({ length: machine.banks }, (_, bank) => bank);
  const collisions: BankClash[] = [];
  const withoutReuse = new BankReads(machine);
  let [previous, current] = [new BankReads(machine), new BankReads(machine)];
  for (const [index, { operation }] of kernel.instructions.entries()) {
    [previous, current] = [current, previous];
    measure(traced, index, current);
    const report = (
      kind: BankClash['kind'],
      reads: BankReads,
      bank: number,
      excess: number,
    ): void => {
      collisions.push({
        kind,
        index,
        bank,
        registers: reads.registersIn(bank),
        earlierRegisters: kind === 'neighbour-conflict' ? previous.registersIn(bank) : [],
        cycles: Math.ceil(excess / machine.ports),
        freeBanks: allBanks.filter(
          (each) => each !== bank && reads.readsOf(each) < reads.allowance,
        ),
      });
    };
    if (current.excess > 0) {
      report('conflict', current, current.busiest, current.excess);
    } else if (trace.hitSlots[index] !== 0) {
      const excess = withoutReuse.measure(effectsOf(kernel.arch, operation).reads, 0);
      if (excess > 0) report('hidden-conflict', withoutReuse, withoutReuse.busiest, excess);
    }
    const turns = sharedTurns(traced, index);
    if (turns === undefined) continue;
    const supply = turns * Math.max(previous.allowance, current.allowance);
    const bank = allBanks.find((each) => {
      const [earlier, own] = [previous.readsOf(each), current.readsOf(each)];
      return earlier > 0 && own > 0 && earlier + own > supply;
    });
    if (bank === undefined) continue;
    const excess = previous.readsOf(bank) + current.readsOf(bank) - supply;
    report('neighbour-conflict', current, bank, excess);
  }
  return collisions;
}
