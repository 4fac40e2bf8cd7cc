/** One basic block of the original kernel as a graph of values, free of registers and of order. */
import type { BasicBlock } from '../../ir/control-flow.js';
import type { Kernel } from '../../ir/kernel.js';
import { isGuarded } from '../../ir/transfers.js';
import type { Operation } from '../../isa/operation.js';
import { machineOf } from '../../machine/machine.js';
import { UNIT_COUNT, usesOf } from '../uses.js';
import { footprintOf, type Footprint } from './ordering.js';
import { signaturesOf, unitsOf } from './signature.js';

/** Below `UNIT_COUNT`: what that register held when the block began. From there up: a result. */
export type Value = number;

export interface Node {
  readonly instruction: number;
  readonly inputs: readonly Value[];
  readonly outputs: readonly Value[];
  /** Under a guard: what each output is when the guard is false. */
  readonly otherwise: readonly Value[] | undefined;
  readonly footprint: Footprint | undefined;
  /** How many of the block's actions come before it. */
  readonly actionsBefore: number;
}

/** Stands for the newest input of a node that uses no result of its own block. */
export const NO_RESULT: Value = -1;

export interface BlockGraph {
  /** By shape, then by newest input. */
  readonly nodes: ReadonlyMap<string, ReadonlyMap<Value, readonly Node[]>>;
  /** Stores, fences and jumps, in their order. */
  readonly actions: readonly Node[];
  /** The value of each register that the block writes, at its end. */
  readonly results: ReadonlyMap<number, Value>;
}

const ASYNCHRONOUS = /^(LDGDEPBAR|UTMA|UBLK)/;
const copiesAsynchronously = new WeakMap<Kernel, boolean>();

/** NOPs, and waits that guard only registers. After an LDGDEPBAR, a DEPBAR guards memory too. */
export function isPadding(kernel: Kernel, { opcode, modifiers }: Operation): boolean {
  if (opcode === 'NOP' || opcode === 'TEXDEPBAR') return modifiers.length === 0;
  if (opcode !== 'DEPBAR') return false;
  if (!copiesAsynchronously.has(kernel)) {
    const copies = kernel.instructions.some(({ operation }) => ASYNCHRONOUS.test(operation.opcode));
    copiesAsynchronously.set(kernel, copies);
  }
  return !copiesAsynchronously.get(kernel);
}

export function buildGraph(kernel: Kernel, { start, end, transfer }: BasicBlock): BlockGraph {
  const machine = machineOf(kernel.arch);
  const nodes = new Map<string, Map<Value, Node[]>>();
  const actions: Node[] = [];
  const results = new Map<number, Value>();
  const valueOf = (unit: number): Value => results.get(unit) ?? unit;
  let nextValue = UNIT_COUNT;
  for (let instruction = start; instruction < end; instruction++) {
    const { operation } = kernel.instructions[instruction];
    if (isPadding(kernel, operation)) continue;
    const [{ shape, inputs }] = signaturesOf(kernel, operation);
    const written = unitsOf(usesOf(kernel.arch, operation).writes);
    const endsBlock = transfer !== undefined && instruction === end - 1;
    const node: Node = {
      instruction,
      inputs: inputs.map(valueOf),
      outputs: written.map(() => nextValue++),
      otherwise: isGuarded(operation) ? written.map(valueOf) : undefined,
      footprint: endsBlock ? { acts: true, fence: true } : footprintOf(machine, operation, valueOf),
      actionsBefore: actions.length,
    };
    written.forEach((unit, position) => results.set(unit, node.outputs[position]));
    if (node.footprint?.acts) actions.push(node);
    const newest = Math.max(NO_RESULT, ...node.inputs.filter((value) => value >= UNIT_COUNT));
    const byInput = nodes.get(shape) ?? new Map<Value, Node[]>();
    nodes.set(shape, byInput.set(newest, [...(byInput.get(newest) ?? []), node]));
  }
  return { nodes, actions, results };
}
