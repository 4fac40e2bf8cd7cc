/** Runs one block of the new kernel, tracking which of the old block's values each register holds. */
import {
  FIRST_RESULT,
  NO_RESULT,
  type BlockGraph,
  type ValueNode,
  type ValueNumber,
} from './block-graph.js';
import { conflict, type Ties } from './ordering.js';
import type { ReplayStep } from './steps.js';
import type { Mismatch } from './terms.js';
import { appendTo } from '../../support/group.js';

/**
 * For each register of the old kernel, the registers of the new one that hold its value. One that
 * is absent has not been written, so any register will do for it.
 */
export type ValueHolders = ReadonlyMap<number, readonly number[]>;

const NOTHING: readonly number[] = [];

export class Replay {
  private readonly held = new Map<number, ValueNumber[]>();
  private readonly done = new Set<ValueNode>();
  /** All actions before the first have happened, and none from the second on. */
  private firstPending = 0;
  private endOfDone = 0;
  private wallsPassed = 0;

  constructor(
    private readonly graph: BlockGraph,
    private readonly atStart: ValueHolders,
    private readonly trusted: ReadonlySet<number>,
  ) {
    for (const [value, registers] of atStart) {
      for (const register of registers) appendTo(this.held, register, value);
    }
  }

  run(steps: readonly ReplayStep[]): Mismatch | undefined {
    for (const step of steps) {
      const mismatch = this.take(step);
      if (mismatch && !step.isPadding) return mismatch;
    }
    const missing = this.graph.actions.at(this.firstPending);
    return missing && { kind: 'missing', before: missing.instruction };
  }

  atEnd(): ValueHolders {
    const registersByValue = new Map<ValueNumber, number[]>();
    for (const [register, values] of this.held) {
      for (const value of values) appendTo(registersByValue, value, register);
    }
    const holders = new Map<number, readonly number[]>();
    for (const old of this.atStart.keys()) holders.set(old, registersByValue.get(old) ?? NOTHING);
    for (const [old, value] of this.graph.results) {
      holders.set(old, registersByValue.get(value) ?? NOTHING);
    }
    return holders;
  }

  private valuesIn(register: number): readonly ValueNumber[] {
    return this.held.get(register) ?? NOTHING;
  }

  private holds(register: number, value: ValueNumber): boolean {
    if (this.valuesIn(register).includes(value)) return true;
    return value < FIRST_RESULT && !this.atStart.has(value);
  }

  /** The old instructions that compute the same from the same values, in their order. */
  private counterparts({ signatures }: ReplayStep): ValueNode[] {
    const found = new Set<ValueNode>();
    for (const { shape, inputs } of signatures) {
      const byInput = this.graph.nodes.get(shape);
      if (byInput === undefined) continue;
      const consider = (newest: ValueNumber): void => {
        for (const node of byInput.get(newest) ?? []) {
          if (node.inputs.length !== inputs.length) continue;
          if (node.inputs.every((value, at) => this.holds(inputs[at], value))) found.add(node);
        }
      };
      consider(NO_RESULT);
      for (const register of inputs) this.valuesIn(register).forEach(consider);
    }
    return [...found].sort((a, b) => a.instruction - b.instruction);
  }

  /** An action that is on the wrong side of this node, were the node to run now. */
  private misplacedAction({ ties, actionsBefore, wallsBefore }: ValueNode): ValueNode | undefined {
    const { actions, walls } = this.graph;
    if (wallsBefore !== this.wallsPassed) return walls[Math.min(wallsBefore, this.wallsPassed)];
    if (ties === undefined) return undefined;
    const end = Math.max(this.endOfDone, actionsBefore);
    for (let at = Math.min(this.firstPending, actionsBefore); at < end; at++) {
      const isMisplaced = this.done.has(actions[at]) !== at < actionsBefore;
      if (isMisplaced && conflict(ties, actions[at].ties as Ties)) return actions[at];
    }
    return undefined;
  }

  private take(step: ReplayStep): Mismatch | undefined {
    const after = step.instruction;
    const counterparts = this.counterparts(step);
    const isInPlace = (node: ValueNode): boolean => this.misplacedAction(node) === undefined;
    if (step.copies !== undefined) {
      const results = counterparts.filter(isInPlace).flatMap(({ outputs }) => outputs);
      const values = [...new Set([...this.valuesIn(step.copies), ...results])];
      for (const register of step.written) this.put(register, values);
      return undefined;
    }
    if (counterparts.length === 0) {
      const known = step.signatures.some(({ shape }) => this.graph.nodes.has(shape));
      return { kind: known ? 'other-inputs' : 'unknown', after };
    }
    const pending = counterparts.filter((node) => !this.done.has(node));
    if (pending.length === 0) return { kind: 'repeated', after };
    const sameLine = pending.find(({ location }) => location === step.location);
    if (sameLine === undefined && step.isPadding) return undefined;
    const first = sameLine ?? pending[0];
    const matches = (first.ties?.acts ? [first] : pending).filter(isInPlace);
    if (matches.length === 0) {
      const before = (this.misplacedAction(first) as ValueNode).instruction;
      return { kind: 'reordered', after, before };
    }
    if (first.ties?.acts) this.finish(first);
    this.write(step, matches);
    return undefined;
  }

  private finish(action: ValueNode): void {
    this.done.add(action);
    if (action === this.graph.walls[this.wallsPassed]) this.wallsPassed++;
    this.endOfDone = Math.max(this.endOfDone, action.actionsBefore + 1);
    while (this.done.has(this.graph.actions[this.firstPending])) this.firstPending++;
  }

  private write({ written }: ReplayStep, matches: readonly ValueNode[]): void {
    written.forEach((register, at) => {
      const whole = matches.filter(
        ({ otherwise }) => !otherwise || this.holds(register, otherwise[at]),
      );
      const values = whole.map(({ outputs }) => outputs[at]);
      this.put(register, values);
    });
  }

  private put(register: number, values: ValueNumber[]): void {
    const isShared = this.trusted.has(register);
    this.held.set(
      register,
      isShared ? [...new Set(values.concat(this.valuesIn(register)))] : values,
    );
  }
}
