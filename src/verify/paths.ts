/**
 * Follows something that one instruction started, along every path, until it is over.
 *
 * Every hazard has this shape: a result is in flight, a source is not yet read, a register sits in
 * the reuse cache. A follower carries what is known about that one thing, and is forked at
 * branches. A path ends where the follower says so, or at a block that an earlier follower entered
 * in no safer a state; that is what ends loops.
 *
 * Two kinds of path are left out because no thread takes them: one that contradicts the first
 * instruction's own guard, and a return to a call other than the one just made.
 */
import type { BasicBlock } from '../ir/control-flow.js';
import { ALWAYS, NEVER, type CheckedCode, type Facts, type Guard } from './code.js';

/** Whether an instruction runs in a thread that ran the first one. */
export type Runs = 'surely' | 'perhaps' | 'never';

export interface Follower<Self> {
  /** Meets the next instruction. False ends the path. */
  meet(index: number, runs: Runs): boolean;
  fork(): Self;
  /** Whatever goes wrong for the other from here on goes wrong for this one too. */
  subsumes(other: Self): boolean;
}

interface Path<Own> {
  readonly follower: Own;
  /** A guard that is known to hold. */
  readonly known: Guard;
  /** The blocks to which the calls made on this path return. */
  readonly returns: readonly number[];
  readonly start: number;
}

/** Beyond this depth, which only recursion reaches, a return may go to any caller. */
const DEEPEST_CALL = 4;
const NO_CALLS: readonly number[] = [];

function runsUnder(known: Guard, { guard }: Facts): Runs {
  if (guard === ALWAYS || guard === known) return 'surely';
  return guard === NEVER || guard === (known ^ 1) ? 'never' : 'perhaps';
}

function knownAfter(known: Guard, { writes }: Facts): Guard {
  if (known === ALWAYS) return known;
  const unit = known >> 1;
  for (const write of writes) if (write.first <= unit && unit < write.end) return ALWAYS;
  return known;
}

/** `@P0 BRA L` is decided by P0, but `@P0 BRA P1, L` and `@P0 BRA.DIV L` are not. */
function guardDecides({ operation }: Facts): boolean {
  return (
    operation.operands.length <= 1 && !operation.modifiers.some((each) => /DIV|CONV/.test(each))
  );
}

function feasibleSuccessors(code: CheckedCode, block: number, known: Guard): readonly number[] {
  const { successors, transfer, end } = code.flow.blocks[block];
  if (transfer?.kind === 'opaque-jump' && !code.guessesJumps) {
    return transfer.conditional ? successors.filter((next) => next === block + 1) : [];
  }
  if (!transfer?.conditional || transfer.kind === 'push') return successors;
  const last = code.facts[end - 1];
  const runs = runsUnder(known, last);
  if (runs === 'never') return successors.filter((next) => next === block + 1);
  const leaves = transfer.kind === 'exit' || successors.length > 1;
  if (runs === 'perhaps' || !leaves || !guardDecides(last)) return successors;
  return successors.filter((next) => next !== block + 1);
}

/** The calls still open after an edge, or undefined if the edge returns to the wrong one. */
function returnsAfter(
  code: CheckedCode,
  block: number,
  next: number,
  returns: readonly number[],
): readonly number[] | undefined {
  const { transfer, localSuccessors }: BasicBlock = code.flow.blocks[block];
  if (transfer?.kind === 'call' && code.flow.blocks[next].start === transfer.target) {
    return returns.length < DEEPEST_CALL ? [...returns, block + 1] : NO_CALLS;
  }
  if (returns.length === 0 || localSuccessors.includes(next)) return returns;
  return returns.at(-1) === next ? returns.slice(0, -1) : undefined;
}

function subsumes<Own extends Follower<Own>>(earlier: Path<Own>, later: Path<Own>): boolean {
  return (
    (earlier.known === ALWAYS || earlier.known === later.known) &&
    earlier.returns.length === later.returns.length &&
    earlier.returns.every((block, depth) => block === later.returns[depth]) &&
    earlier.follower.subsumes(later.follower)
  );
}

/** Gives what is known at the end, or undefined if the follower stopped. */
function walk<Own>(
  { facts }: CheckedCode,
  follower: Follower<Own>,
  start: number,
  end: number,
  knownAtStart: Guard,
): Guard | undefined {
  let known = knownAtStart;
  for (let index = start; index < end; index++) {
    if (!follower.meet(index, runsUnder(known, facts[index]))) return undefined;
    known = knownAfter(known, facts[index]);
  }
  return known;
}

function followAcrossBlocks<Own extends Follower<Own>>(
  code: CheckedCode,
  firstBlock: number,
  follower: Own,
  knownAtEnd: Guard,
): void {
  const { blocks, blockOf } = code.flow;
  const entered = new Map<number, Path<Own>[]>();
  const waiting: Path<Own>[] = [];
  function leave(block: number, own: Own, known: Guard, open: readonly number[]): void {
    for (const next of feasibleSuccessors(code, block, known)) {
      const returns = returnsAfter(code, block, next, open);
      if (returns === undefined) continue;
      const path = { follower: own, known, returns, start: blocks[next].start };
      const earlier = entered.get(next) ?? [];
      if (earlier.some((each) => subsumes(each, path))) continue;
      earlier.push(path);
      entered.set(next, earlier);
      waiting.push(path);
    }
  }
  leave(firstBlock, follower, knownAtEnd, NO_CALLS);
  for (const path of waiting) {
    const block = blockOf[path.start];
    const own = path.follower.fork();
    const known = walk(code, own, path.start, blocks[block].end, path.known);
    if (known !== undefined) leave(block, own, known, path.returns);
  }
}

/** Shows the follower everything that can run after the instruction at `origin`. */
export function follow<Own extends Follower<Own>>(
  code: CheckedCode,
  origin: number,
  follower: Own,
): void {
  const block = code.flow.blockOf[origin];
  const facts = code.facts[origin];
  const { end } = code.flow.blocks[block];
  const known = walk(code, follower, origin + 1, end, knownAfter(facts.guard, facts));
  if (known !== undefined) followAcrossBlocks(code, block, follower, known);
}
