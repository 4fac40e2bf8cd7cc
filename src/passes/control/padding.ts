/**
 * Pads asynchronous copies as ptxas does.
 *
 * LDGSTS reaches shared memory by another way than the other accesses. ptxas keeps three idle
 * loads between it and the last of those, or the last barrier, whatever their addresses; and four
 * before a fence in a kernel that has such copies. Presumably the copy could overtake them otherwise.
 */
import { controlFlowOf } from '../../ir/control-flow.js';
import { register, ZERO_INDEX, type Operation } from '../../target/operation.js';
import { resolveOperation } from '../../encoding/resolve.js';
import { type Machine } from '../../target/machine.js';
import { opcodeFor } from '../../target/traits.js';
import { describe, type OperationFacts } from '../../target/describe.js';
import { insertBefore, isWritten, type Draft } from '../draft.js';
import { flowForward, type FlowState } from '../forward-flow.js';
import { handoversOf } from './handover.js';

const ZERO = register('R', ZERO_INDEX.R);
const IDLE_LOAD: Omit<Operation, 'opcode'> = {
  guard: { ...register('P', ZERO_INDEX.P), invert: true },
  modifiers: [],
  operands: [ZERO, { kind: 'address', base: ZERO, offset: 0 }],
};

/** The fewest idle loads since the last use of shared memory, on any path. */
class Clearance implements FlowState<Clearance> {
  constructor(public loads = Infinity) {}

  copy(): Clearance {
    return new Clearance(this.loads);
  }

  absorb({ loads }: Clearance): boolean {
    if (loads >= this.loads) return false;
    this.loads = loads;
    return true;
  }
}

function isCopy({ traits }: OperationFacts): boolean {
  return traits.role === 'copy';
}

function usesShared(facts: OperationFacts): boolean {
  const spaces = isCopy(facts) ? [] : [facts.traits.loads, facts.traits.stores];
  return facts.class.syncsWarp === true || spaces.includes('shared') || spaces.includes('generic');
}

export function padCopies(draft: Draft, machine: Machine): Draft {
  const { copyPadding, padsFromEntry } = machine;
  if (copyPadding === undefined) return draft;
  const facts = draft.instructions.map(({ operation }) => describe(machine, operation));
  if (!facts.some(isCopy)) return draft;
  const handovers = handoversOf(draft);
  const lacking = new Map<number, number>();
  flowForward(
    controlFlowOf(draft),
    () => new Clearance(),
    ({ start, end }, clearance) => {
      if (start === 0 && (padsFromEntry || draft.info.called)) clearance.loads = 0;
      for (let index = start; index < end; index++) {
        const { class: own, traits, neverRuns } = facts[index];
        const wanted = isWritten(draft.instructions[index]) ? 0 : (copyPadding[own.name] ?? 0);
        if (clearance.loads < wanted) lacking.set(index, wanted - clearance.loads);
        clearance.loads = Math.max(clearance.loads, wanted);
        if (neverRuns && traits.loads === 'shared') clearance.loads++;
        else if ((usesShared(facts[index]) && !(own.name in copyPadding)) || handovers.has(index))
          clearance.loads = 0;
      }
    },
  );
  const operation = resolveOperation(draft.arch, { ...IDLE_LOAD, opcode: opcodeFor('sharedLoad') });
  const padding = [...lacking].flatMap(([index, count]) => {
    const { location } = draft.instructions[index];
    return Array.from({ length: count }, () => [index, { operation, location }] as const);
  });
  return insertBefore(draft, padding);
}
