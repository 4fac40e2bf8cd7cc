/** What makes one legal allocation better than another. Weights are roughly cycles lost. */
import { controlFlowOf } from '../../ir/control-flow.js';
import { footprintOf, idsOf } from '../../ir/dependences.js';
import { loopDepths } from '../../ir/loops.js';
import { readsBanksAtIssue } from '../../ir/operand-cache.js';
import { registerId } from '../../ir/register-set.js';
import { effectsOf } from '../../isa/effects.js';
import { FIRST_VIRTUAL } from '../../isa/operation.js';
import { bankOf, classOf, type Machine } from '../../machine/machine.js';
import { groupBy } from '../../support/group.js';
import { lateReadsOf } from '../control/scoreboard.js';
import { LATE_READ_CYCLES } from '../control/signals.js';
import { isWritten, type Draft } from '../draft.js';
import { isVirtual } from './variables.js';

export type Wish = { readonly ids: readonly number[]; readonly weight: number } & (
  | /** One instruction reads these from the banks, and a bank gives `allowance` of them at once. */
    { readonly kind: 'spread'; readonly allowance: number }
    /** The first should share its register with none of the others. */
  | { readonly kind: 'apart' }
  | { readonly kind: 'hint'; readonly bank: number }
);

export const UNPLACED = -1;

/** A loop is taken to run this many times. */
const PASSES_PER_LOOP = 16;
const DEEPEST_WEIGHED_LOOP = 4;
/** Waiting for a late read matters, but less than the conflict that the user can count. */
const LATE_READ_WEIGHT = 0.25;
const HINT_WEIGHT = 1e9;
const OWN_REGISTER_WEIGHT = 1e8;

/** How often each instruction is taken to run. */
export function weightsOf(draft: Draft): number[] {
  const depths = loopDepths(controlFlowOf(draft));
  return Array.from(depths, (depth) => PASSES_PER_LOOP ** Math.min(depth, DEEPEST_WEIGHED_LOOP));
}

function excessReads(machine: Machine, ids: readonly number[], homes: Int16Array): number {
  let most = 0;
  for (const id of ids) {
    if (homes[id] === UNPLACED) continue;
    const bank = bankOf(machine, homes[id]);
    let reads = 0;
    for (const other of ids) {
      if (homes[other] !== UNPLACED && bankOf(machine, homes[other]) === bank) reads++;
    }
    most = Math.max(most, reads);
  }
  return most;
}

/** `homes` has the register of each id. Ids that are not placed yet cost nothing. */
export function costOf(machine: Machine, wish: Wish, homes: Int16Array): number {
  const home = homes[wish.ids[0]];
  switch (wish.kind) {
    case 'spread':
      return wish.weight * Math.max(0, excessReads(machine, wish.ids, homes) - wish.allowance);
    case 'apart': {
      const shared = home !== UNPLACED && wish.ids.some((id, at) => at > 0 && homes[id] === home);
      return shared ? wish.weight : 0;
    }
    case 'hint':
      return home === UNPLACED || bankOf(machine, home) === wish.bank ? 0 : wish.weight;
  }
}

function bankWishes(
  draft: Draft,
  machine: Machine,
  hitSlots: Uint8Array,
  weights: readonly number[],
): Wish[] {
  return draft.instructions.flatMap(({ operation }, index): Wish[] => {
    if (!readsBanksAtIssue(machine, operation)) return [];
    const sources = effectsOf(draft.arch, operation).reads.filter(
      ({ file, operand }) => file === 'R' && operand >= 0,
    );
    const misses = sources.filter(
      ({ slot }) => slot === undefined || !(hitSlots[index] & (1 << slot)),
    );
    const ids = [...new Set(idsOf(misses))];
    const allowance = machine.ports * Math.max(1, ...sources.map(({ count }) => count));
    return ids.length > allowance
      ? [{ kind: 'spread', ids, allowance, weight: weights[index] }]
      : [];
  });
}

/** Whatever overwrites the source of a memory instruction soon after it must wait for the read. */
function lateReadWishes(draft: Draft, machine: Machine, weights: readonly number[]): Wish[] {
  return draft.instructions.flatMap(({ operation }, index) => {
    const sources = lateReadsOf(machine, operation);
    if (sources.length === 0) return [];
    const { queue } = classOf(machine, operation);
    const written = draft.instructions
      .slice(index + 1, index + 1 + LATE_READ_CYCLES)
      .filter((later) => queue === undefined || classOf(machine, later.operation).queue !== queue)
      .flatMap((later) => effectsOf(draft.arch, later.operation).writes)
      .filter(({ file }) => file === 'R');
    const own = footprintOf(draft.arch, operation).reads;
    const others = idsOf(written).filter((id) => !own.includes(id));
    const weight = weights[index] * LATE_READ_WEIGHT;
    return sources.map((id): Wish => ({ kind: 'apart', ids: [id, ...others], weight }));
  });
}

/** maxas gives each name of a `~` range its own register, and written codes may count on that. */
function poolWishes(draft: Draft): Wish[] {
  if (!draft.instructions.some(isWritten)) return [];
  const pooled = draft.registers.filter(({ pool, index }) => pool && index >= FIRST_VIRTUAL);
  return [...groupBy(pooled, ({ pool }) => pool)].flatMap(([pool, names]) => {
    const ids = [...new Set(names.map(({ file, index }) => registerId(file, index)))];
    if (pool === undefined || ids.length > pool.length) return [];
    const weight = OWN_REGISTER_WEIGHT;
    return ids
      .slice(1)
      .map((id, at): Wish => ({ kind: 'apart', ids: [id, ...ids.slice(0, at + 1)], weight }));
  });
}

function hintWishes({ registers }: Draft, machine: Machine): Wish[] {
  return registers.flatMap(({ file, index, bankHint }): Wish[] => {
    if (bankHint === undefined) return [];
    const bank = bankHint % machine.banks;
    return [{ kind: 'hint', ids: [registerId(file, index)], bank, weight: HINT_WEIGHT }];
  });
}

/** `hitSlots` says which reads the reuse cache will serve. */
export function wishesOf(draft: Draft, machine: Machine, hitSlots: Uint8Array): Wish[] {
  const weights = weightsOf(draft);
  return [
    ...hintWishes(draft, machine),
    ...poolWishes(draft),
    ...bankWishes(draft, machine, hitSlots, weights),
    ...lateReadWishes(draft, machine, weights),
  ].filter(({ ids }) => ids.some(isVirtual));
}
