import { targetOf, type Target } from '../../target/arch.js';
import { jumpAddressOf } from '../../encoding/layout.js';
import { isZeroRegister, type Operand, type RegisterOperand } from '../../target/operation.js';
import type { Context } from '../context.js';
import { extend } from '../numeric/bits.js';
import {
  ALL_LANES,
  FIRST_SCRATCH_ROW,
  LANES,
  lowestLane,
  rowOf,
  SINK_ROW,
  TRUE_ROW,
  ZERO_ROW,
  type Pair,
  type Row,
} from '../rows.js';
import type { Step } from '../warp.js';
import { constantRows } from './constant-access.js';
import { OperationReader } from './reader.js';

/** What one lane computes, from signed words to a word. */
export type LaneFunction = (a: number, b: number, c: number, d: number) => number;

/** Reads the instruction from the builder, and adds the steps that carry it out. */
export type Semantics = (b: Builder) => void;

export type SemanticsTable = Readonly<Record<string, Semantics>>;

const SHORT_IMMEDIATE_BITS = 20;

function sequence(steps: readonly Step[]): Step {
  if (steps.length === 1) return steps[0];
  return (warp, lanes) => {
    for (const step of steps) step(warp, lanes);
  };
}

/** Compiles one instruction. Each operand method takes the next operand, and gives its rows. */
export class Builder extends OperationReader {
  readonly features: Target['features'];
  private readonly steps: Step[] = [];
  private readonly closingSteps: Step[] = [];
  private nextScratch = FIRST_SCRATCH_ROW;

  constructor(
    readonly context: Context,
    readonly index: number,
  ) {
    super(context.program.instructions[index].operation);
    this.features = targetOf(context.program.arch).features;
  }

  step(step: Step): void {
    this.steps.push(step);
  }

  /** Adds a step that comes after all the ordinary ones. */
  finally(step: Step): void {
    this.closingSteps.push(step);
  }

  eachLane(body: (rows: Int32Array, lane: number) => void): void {
    this.step(({ rows }, lanes) => {
      for (let rest = lanes; rest !== 0; rest &= rest - 1) body(rows, lowestLane(rest));
    });
  }

  compute(target: Row, sources: readonly Row[], lane: LaneFunction): void {
    const [a = ZERO_ROW, b = ZERO_ROW, c = ZERO_ROW, d = ZERO_ROW] = sources;
    this.step(({ rows }, lanes) => {
      for (let rest = lanes; rest !== 0; rest &= rest - 1) {
        const n = lowestLane(rest);
        rows[target + n] = lane(rows[a + n], rows[b + n], rows[c + n], rows[d + n]);
      }
    });
  }

  copy(target: Row, source: Row): void {
    this.step(({ rows }, lanes) => {
      for (let n = 0; n < LANES; n++) if ((lanes >>> n) & 1) rows[target + n] = rows[source + n];
    });
  }

  /** A row that holds a function of others. It costs nothing at run time if they are all literals. */
  derive(sources: readonly Row[], lane: LaneFunction): Row {
    const values = sources.map((row) => this.context.literals.valueIn(row));
    if (values.every((value) => value !== undefined)) {
      const [a = 0, b = 0, c = 0, d = 0] = values;
      return this.literal(lane(a, b, c, d));
    }
    const row = this.scratch();
    this.compute(row, sources, lane);
    return row;
  }

  scratch(): Row {
    return (this.nextScratch += LANES) - LANES;
  }

  literal(value: number): Row {
    return this.context.literals.rowFor(value);
  }

  /** The uniform datapath works for the whole warp, whichever lanes are active. */
  finish(isUniform: boolean): Step {
    this.requireAllRead();
    const step = sequence([...this.steps, ...this.closingSteps]);
    return isUniform ? (warp) => step(warp, ALL_LANES) : step;
  }

  /** Consecutive registers, from the one that the operand names. */
  rowsOf(register: RegisterOperand, count: number, zero: Row = ZERO_ROW): Row[] {
    return Array.from({ length: count }, (_, offset) => {
      const part = { file: register.file, index: register.index + offset };
      return isZeroRegister(register) || isZeroRegister(part) ? zero : rowOf(part.file, part.index);
    });
  }

  register(): RegisterOperand {
    const operand = this.take();
    if (operand.kind !== 'register') throw this.refusal();
    return operand;
  }

  targets(count: number): Row[] {
    return this.rowsOf(this.register(), count, SINK_ROW);
  }

  target(): Row {
    return this.targets(1)[0];
  }

  targetPair(): Pair {
    const [low, high] = this.targets(2);
    return [low, high];
  }

  /** The byte offset in the code that a jump operand names. */
  codeAddressOf(operand: Operand): number {
    if (operand.kind === 'target') return operand.address;
    if (operand.kind === 'integer') return operand.value;
    const { arch, labels } = this.context.program;
    const index = operand.kind === 'label' ? labels.get(operand.name) : undefined;
    if (operand.kind !== 'label' || index === undefined) throw this.refusal();
    return jumpAddressOf(arch, index) + (operand.offset ?? 0);
  }

  /** The words of an operand as they are stored, with no sign or suffix applied. */
  wordsOf(operand: Operand, count: number): Row[] {
    if (operand.kind === 'register') return this.rowsOf(operand, count);
    if (operand.kind === 'constant') return constantRows(this, operand, 4 * count);
    const value =
      operand.kind === 'integer' ? this.widened(operand.value) : this.codeAddressOf(operand);
    return Array.from({ length: count }, (_, n) => this.literal(Math.floor(value / 2 ** (32 * n))));
  }

  /** Before Volta, a short immediate has a sign, although nvdisasm prints IADD3's -1 as 0xfffff. */
  private widened(value: number): number {
    const isShort = this.features.shortImmediates && !this.operation.opcode.endsWith('32I');
    return isShort && value >> SHORT_IMMEDIATE_BITS === 0
      ? extend(value, SHORT_IMMEDIATE_BITS, true)
      : value;
  }

  words(count: number): Row[] {
    return this.wordsOf(this.take(), count);
  }

  /** One word, with `~` applied. */
  word(operand: Operand = this.take()): Row {
    const [row] = this.wordsOf(operand, 1);
    return this.decorated(operand, 'invert') ? this.derive([row], (a) => ~a) : row;
  }

  /** Before Volta, nvdisasm shows the negation bit of an immediate as a suffix. */
  isNegated(operand: Operand): boolean {
    return this.decorated(operand, 'negate') !== this.hasSuffix(operand, 'NEG');
  }

  predicate(): Row {
    if (!this.nextIsPredicate()) throw this.refusal();
    const operand = this.register();
    const [row] = this.rowsOf(operand, 1, TRUE_ROW);
    return this.decorated(operand, 'invert') ? this.derive([row], (a) => a ^ 1) : row;
  }

  /** For a predicate that nvdisasm leaves out when it has its usual value. */
  optionalPredicate(usual: boolean): Row {
    return this.nextIsPredicate() ? this.predicate() : this.literal(Number(usual));
  }

  /** The sink, if the next operand is not a predicate. */
  predicateTarget(): Row {
    return this.nextIsPredicate() ? this.target() : SINK_ROW;
  }
}
