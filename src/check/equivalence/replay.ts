/** Runs one block of the new kernel, tracking which of the old block's values each register holds. */
import { UNIT_COUNT } from '../uses.js';
import { NO_RESULT, type BlockGraph, type Node, type Value } from './block-graph.js';
import { conflict, type Footprint } from './ordering.js';
import type { Signature } from './signature.js';

/**
 * For each register of the old kernel, the registers of the new one that hold its value. One that
 * is absent has not been written, so any register will do for it.
 */
export type Holders = ReadonlyMap<number, readonly number[]>;

/** An instruction of the new kernel. */
export interface Step {
  readonly instruction: number;
  readonly signatures: readonly Signature[];
  readonly written: readonly number[];
  /** The source, if all that it does is to copy one register to another. */
  readonly copies: number | undefined;
}

export type Mismatch =
  | { readonly kind: 'unknown' | 'other-inputs' | 'repeated'; readonly after: number }
  | { readonly kind: 'reordered'; readonly after: number; readonly before: number }
  | { readonly kind: 'missing'; readonly before: number };

export class Replay {
  private readonly held: Value[][] = Array.from({ length: UNIT_COUNT }, () => []);
  private readonly done = new Set<Node>();
  /** All actions before the first have happened, and none from the second on. */
  private firstPending = 0;
  private endOfDone = 0;

  constructor(
    private readonly graph: BlockGraph,
    private readonly atStart: Holders,
  ) {
    for (const [value, units] of atStart) for (const unit of units) this.held[unit].push(value);
  }

  run(steps: readonly Step[]): Mismatch | undefined {
    for (const step of steps) {
      const mismatch = this.take(step);
      if (mismatch) return mismatch;
    }
    const missing = this.graph.actions.at(this.firstPending);
    return missing && { kind: 'missing', before: missing.instruction };
  }

  atEnd(): Holders {
    const unitsByValue = new Map<Value, number[]>();
    this.held.forEach((values, unit) => {
      for (const value of values)
        unitsByValue.set(value, [...(unitsByValue.get(value) ?? []), unit]);
    });
    const { results } = this.graph;
    const written = new Set([...this.atStart.keys(), ...results.keys()]);
    return new Map(
      [...written].map((unit) => [unit, unitsByValue.get(results.get(unit) ?? unit) ?? []]),
    );
  }

  private holds(unit: number, value: Value): boolean {
    return this.held[unit].includes(value) || (value < UNIT_COUNT && !this.atStart.has(value));
  }

  /** The old instructions that compute the same from the same values, in their order. */
  private counterparts({ signatures }: Step): Node[] {
    const found = new Set<Node>();
    for (const { shape, inputs } of signatures) {
      const byInput = this.graph.nodes.get(shape);
      if (byInput === undefined) continue;
      const values = [NO_RESULT, ...inputs.flatMap((unit) => this.held[unit])];
      for (const node of values.flatMap((value) => byInput.get(value) ?? [])) {
        if (node.inputs.length !== inputs.length) continue;
        if (node.inputs.every((value, at) => this.holds(inputs[at], value))) found.add(node);
      }
    }
    return [...found].sort((a, b) => a.instruction - b.instruction);
  }

  /** An action that is on the wrong side of this node, were the node to run now. */
  private misplacedAction(node: Node): Node | undefined {
    const { footprint, actionsBefore } = node;
    if (footprint === undefined) return undefined;
    const from = Math.min(this.firstPending, actionsBefore);
    const doubtful = this.graph.actions.slice(from, Math.max(this.endOfDone, actionsBefore));
    return doubtful.find((action, offset) => {
      const belongsBefore = from + offset < actionsBefore;
      return (
        this.done.has(action) !== belongsBefore &&
        conflict(footprint, action.footprint as Footprint)
      );
    });
  }

  private take(step: Step): Mismatch | undefined {
    const after = step.instruction;
    const counterparts = this.counterparts(step);
    if (step.copies !== undefined) {
      const values = [...this.held[step.copies], ...counterparts.flatMap(({ outputs }) => outputs)];
      for (const unit of step.written) this.held[unit] = [...new Set(values)];
      return undefined;
    }
    if (counterparts.length === 0) {
      const known = step.signatures.some(({ shape }) => this.graph.nodes.has(shape));
      return { kind: known ? 'other-inputs' : 'unknown', after };
    }
    const pending = counterparts.filter((node) => !this.done.has(node));
    if (pending.length === 0) return { kind: 'repeated', after };
    const [first] = pending;
    const candidates = first.footprint?.acts ? [first] : pending;
    const matches = candidates.filter((node) => this.misplacedAction(node) === undefined);
    if (matches.length === 0) {
      return {
        kind: 'reordered',
        after,
        before: (this.misplacedAction(first) as Node).instruction,
      };
    }
    if (first.footprint?.acts) this.finish(first);
    this.write(step, matches);
    return undefined;
  }

  private finish(action: Node): void {
    this.done.add(action);
    this.endOfDone = Math.max(this.endOfDone, action.actionsBefore + 1);
    while (this.done.has(this.graph.actions[this.firstPending])) this.firstPending++;
  }

  private write({ written }: Step, matches: readonly Node[]): void {
    written.forEach((unit, at) => {
      const whole = matches.filter(
        ({ otherwise }) => !otherwise || this.holds(unit, otherwise[at]),
      );
      this.held[unit] = whole.map(({ outputs }) => outputs[at]);
    });
  }
}
