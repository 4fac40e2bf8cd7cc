/** One basic block of the original kernel as a graph of values, free of registers and of order. */
import type { BasicBlock } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { isGuarded } from '../../ir/transfers.js';
import type { SourceLocation } from '../../support/errors.js';
import { conflict, FENCE_TIES, tiesOf, type Ties } from './ordering.js';
import { signatureOf, writtenBy } from './signature.js';
import { isFiller, runsUnseenCode, type Terms } from './terms.js';
import { describe } from '../../target/describe.js';

/** Below `FIRST_RESULT`: what that register held when the block began. From there up: a result. */
export type ValueNumber = number;
export const FIRST_RESULT: ValueNumber = 2 ** 28;

export interface ValueNode {
  readonly instruction: number;
  readonly location: SourceLocation | undefined;
  readonly inputs: readonly ValueNumber[];
  readonly outputs: readonly ValueNumber[];
  /** Under a guard: what each output is when the guard is false. */
  readonly otherwise: readonly ValueNumber[] | undefined;
  readonly ties: Ties | undefined;
  /** How many of the block's actions come before it, and how many of its walls. */
  readonly actionsBefore: number;
  readonly wallsBefore: number;
}

/** Stands for the newest input of a node that uses no result of its own block. */
export const NO_RESULT: ValueNumber = -1;

export interface BlockGraph {
  /** By shape, then by newest input. */
  readonly nodes: ReadonlyMap<string, ReadonlyMap<ValueNumber, readonly ValueNode[]>>;
  /** Stores, fences and jumps, in their order. */
  readonly actions: readonly ValueNode[];
  /** The actions that nothing at all may pass. */
  readonly walls: readonly ValueNode[];
  /** The value of each register that the block writes, at its end. */
  readonly results: ReadonlyMap<number, ValueNumber>;
}

function sameValues(one: readonly ValueNumber[] = [], other: readonly ValueNumber[] = []): boolean {
  return one.length === other.length && one.every((value, at) => value === other[at]);
}

/** An earlier node of the same shape that surely gives the same results, and may go to the same places. */
function twinOf(
  node: ValueNode,
  alike: readonly ValueNode[],
  actions: readonly ValueNode[],
): ValueNode | undefined {
  const { ties } = node;
  if (ties?.acts) return undefined;
  const twin = alike.findLast(
    ({ inputs, otherwise }) =>
      sameValues(inputs, node.inputs) && sameValues(otherwise, node.otherwise),
  );
  if (twin === undefined || twin.wallsBefore !== node.wallsBefore) return undefined;
  if (ties === undefined) return twin;
  const promiseOf = (each?: Ties): string => `${each?.scope} ${each?.accesses[0]?.exclusiveBase}`;
  if (promiseOf(ties) !== promiseOf(twin.ties)) return undefined;
  const between = actions.slice(twin.actionsBefore);
  return between.some((action) => conflict(ties, action.ties as Ties)) ? undefined : twin;
}

export function buildGraph(kernel: Kernel, block: BasicBlock, terms: Terms): BlockGraph {
  const nodes = new Map<string, Map<ValueNumber, ValueNode[]>>();
  const actions: ValueNode[] = [];
  const walls: ValueNode[] = [];
  const results = new Map<number, ValueNumber>();
  const valueOf = (register: number): ValueNumber => results.get(register) ?? register;
  let nextValue = FIRST_RESULT;
  for (let index = block.start; index < block.end; index++) {
    const instruction = kernel.instructions[index];
    const { operation, location } = instruction;
    if (isFiller(kernel, operation)) continue;
    const { neverRuns, immovable } = describe(terms.machine, operation);
    const exposed = runsUnseenCode(kernel, block, index) ? terms.exposed : [];
    const { shape, inputs } = signatureOf(kernel, operation);
    const written = neverRuns ? [] : writtenBy(kernel, operation).concat(exposed);
    const isWall = immovable || (block.transfer !== undefined && index === block.end - 1);
    const node: ValueNode = {
      instruction: index,
      location,
      inputs: neverRuns ? [] : inputs.concat(exposed).map(valueOf),
      outputs: written.map(() => nextValue++),
      otherwise: isGuarded(operation) ? written.map(valueOf) : undefined,
      ties: isWall ? FENCE_TIES : tiesOf(kernel, terms.machine, instruction, valueOf),
      actionsBefore: actions.length,
      wallsBefore: walls.length,
    };
    const newest = Math.max(NO_RESULT, ...node.inputs.filter((value) => value >= FIRST_RESULT));
    const byInput = nodes.get(shape) ?? new Map<ValueNumber, ValueNode[]>();
    const alike = byInput.get(newest) ?? [];
    nodes.set(shape, byInput.set(newest, alike));
    const twin = twinOf(node, alike, actions);
    written.forEach((register, at) => results.set(register, (twin ?? node).outputs[at]));
    if (twin === undefined) alike.push(node);
    if (node.ties?.acts) actions.push(node);
    if (isWall) walls.push(node);
  }
  return { nodes, actions, walls, results };
}
