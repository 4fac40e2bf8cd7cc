/**
 * Recognises the outer product in a loop, whatever its order and registers.
 *
 * An FFMA that adds to another's result continues that one's chain, even if the compiler moves the
 * sum to a new register. The n-th FFMAs of all chains make one step along k. In a step, the
 * factors fall into two sets, rows and columns, with one FFMA for each pair.
 */
import { effectsOf } from '../encoding/effects.js';
import type { Operand } from '../target/operation.js';
import { hasRole, isSingleProduct } from '../target/traits.js';
import type { CodeSpan, TracedKernel } from './kernel.js';

const SMALLEST_SIDE = 2;

export interface TileCell {
  /** The FFMA. */
  readonly index: number;
  /** The register from which it reads the sum so far. */
  readonly accumulator: number;
  /** Its place among the step's FFMAs, from 0. */
  readonly order: number;
}

export interface AccumulatorTile {
  /** The registers of the factors. */
  readonly rows: readonly number[];
  readonly columns: readonly number[];
  readonly cells: readonly (readonly TileCell[])[];
  /** Which step of the loop this is, from 0, and how many there are. */
  readonly step: number;
  readonly steps: number;
}

/** A register's contents between two writes. */
interface HeldValue {
  readonly register: number;
  /** How many FFMAs of the loop have added to it. */
  readonly terms: number;
}

interface TileProduct {
  readonly index: number;
  readonly factors: readonly [HeldValue, HeldValue];
  readonly accumulator: number;
}

function registerOf(operand: Operand | undefined): number | undefined {
  return operand?.kind === 'register' && operand.file === 'R' ? operand.index : undefined;
}

function productsByStep({ kernel }: TracedKernel, spans: readonly CodeSpan[]): TileProduct[][] {
  const values = new Map<number, HeldValue>();
  const valueOf = (register: number): HeldValue => {
    const value = values.get(register) ?? { register, terms: 0 };
    values.set(register, value);
    return value;
  };
  const steps: TileProduct[][] = [];
  for (const { start, end } of spans) {
    for (let index = start; index < end; index++) {
      const { operation } = kernel.instructions[index];
      const [, a, b, sum] = operation.operands.map(registerOf);
      const multiplies = isSingleProduct(operation) || hasRole(operation, 'doubleProduct');
      let terms = 0;
      if (multiplies && a !== undefined && b !== undefined && sum !== undefined) {
        terms = valueOf(sum).terms + 1;
        const factors = [valueOf(a), valueOf(b)] as const;
        (steps[terms - 1] ??= []).push({ index, factors, accumulator: sum });
      }
      for (const { file, index: first, count } of effectsOf(kernel.arch, operation).writes) {
        for (let register = first; file === 'R' && register < first + count; register++) {
          values.set(register, { register, terms });
        }
      }
    }
  }
  return steps;
}

function partnersOf(products: readonly TileProduct[], value: HeldValue): HeldValue[] {
  return products
    .flatMap(({ factors }) =>
      factors.includes(value) ? [factors[factors[0] === value ? 1 : 0]] : [],
    )
    .sort((a, b) => a.register - b.register);
}

/** The grid around the middle product, since stray FFMAs come at the ends if at all. */
function gridOf(
  products: readonly TileProduct[],
): Omit<AccumulatorTile, 'step' | 'steps'> | undefined {
  const [row, column] = products[Math.floor(products.length / 2)].factors;
  const [rows, columns] = [partnersOf(products, column), partnersOf(products, row)];
  if (Math.min(rows.length, columns.length) < SMALLEST_SIDE) return undefined;
  if (rows.length * columns.length > products.length) return undefined;
  const members = products.filter(({ factors }) => factors.some((each) => rows.includes(each)));
  const cells = rows.map((left) =>
    columns.flatMap((right) => {
      const order = members.findIndex(
        ({ factors }) => factors.includes(left) && factors.includes(right),
      );
      if (order < 0) return [];
      return [{ index: members[order].index, accumulator: members[order].accumulator, order }];
    }),
  );
  if (cells.some((line) => line.length < columns.length)) return undefined;
  const registers = (side: HeldValue[]): number[] => side.map(({ register }) => register);
  return { rows: registers(rows), columns: registers(columns), cells };
}

/** Of the steps that fill the largest grid, the one with the most conflicts. */
export function findTile(
  traced: TracedKernel,
  spans: readonly CodeSpan[],
): AccumulatorTile | undefined {
  const steps = productsByStep(traced, spans);
  const tiles = steps.flatMap((products, step) => {
    const grid = gridOf(products);
    return grid ? [{ ...grid, step, steps: steps.length }] : [];
  });
  const size = ({ rows, columns }: AccumulatorTile): number => rows.length * columns.length;
  const conflicts = ({ cells }: AccumulatorTile): number =>
    cells.flat().filter(({ index }) => traced.trace.excess[index] > 0).length;
  return tiles.sort((a, b) => size(b) - size(a) || conflicts(b) - conflicts(a))[0];
}
