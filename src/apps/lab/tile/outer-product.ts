/** A tile's FFMAs as instructions, in a chosen order and with chosen registers. */
import { targetOf } from '../../../target/arch.js';
import { stallControl, type Control } from '../../../target/control.js';
import { register, type RegisterOperand } from '../../../target/operation.js';
import { needsYield } from '../../../target/issue.js';
import { classOf, type Machine } from '../../../target/machine.js';
import { opcodeFor } from '../../../target/traits.js';
import { InputError } from '../../../support/errors.js';
import type { TimedInstruction } from '../../../timing/code.js';
import {
  bankedAssignment,
  bestAssignment,
  plainAssignment,
  type Assignment,
} from './assignment.js';
import { planReuse } from './hits.js';
import { bestOrder } from './order-search.js';
import { rowOrder, swirlOrder, zigzagOrder } from './orders.js';
import type { Order, TileSize } from './tile.js';

const FIXED_ORDERS = { row: rowOrder, zigzag: zigzagOrder, swirl: swirlOrder };
const ASSIGNMENTS = { plain: plainAssignment, banked: bankedAssignment, best: bestAssignment };

export type OrderName = keyof typeof FIXED_ORDERS | 'best';
export type AssignmentName = keyof typeof ASSIGNMENTS;

export interface OuterProductOptions {
  readonly tile: TileSize;
  readonly order: OrderName;
  readonly registers: AssignmentName;
  /** Of every FFMA. The least that the pipe allows, unless given. */
  readonly stall?: number;
}

export interface OuterProduct {
  readonly order: Order;
  readonly assignment: Assignment;
  readonly instructions: readonly Required<TimedInstruction>[];
}

/** A control code that really waits this long. */
export function waitingControl(machine: Machine, stall: number): Control {
  return { ...stallControl(stall), yield: needsYield(machine, stall) };
}

function source(index: number, reuse: boolean): RegisterOperand {
  return reuse ? { ...register('R', index), reuse } : register('R', index);
}

/** Columns are interchangeable, so they are numbered as their registers are, for vector loads. */
function withColumnsInOrder(
  order: Order,
  { a, b, c }: Assignment,
): Omit<OuterProduct, 'instructions'> {
  const sorted = b.toSorted((first, second) => first - second);
  return {
    order: order.map(({ row, column }) => ({ row, column: sorted.indexOf(b[column]) })),
    assignment: { a, b: sorted, c: c.map((sums) => sorted.map((each) => sums[b.indexOf(each)])) },
  };
}

export function outerProduct(machine: Machine, options: OuterProductOptions): OuterProduct {
  const { tile } = options;
  const { reuseFlags, yieldHidesReuse } = targetOf(machine.arch).features;
  const product = { opcode: opcodeFor('singleProduct'), modifiers: [] };
  if (machine.reuseDepth > 0 && !reuseFlags) {
    throw new InputError({
      message: `${machine.arch} has no reuse flags, so its code cannot use a reuse cache`,
      notes: [
        "for a cache beside Kepler's banks, give --arch sm_50 --machine bankMap=0,1,0,1,2,3,2,3",
      ],
    });
  }
  const order =
    options.order === 'best' ? bestOrder(machine, tile) : FIXED_ORDERS[options.order](tile);
  const plan = planReuse(machine, order);
  const assignment = ASSIGNMENTS[options.registers]({ machine, tile, order, plan });
  const { interval, latency } = classOf(machine, product);
  const stall = options.stall ?? Math.min(Math.ceil(interval), machine.maximumStall);
  // In a loop, a small tile must wait for its accumulators before it starts again.
  const lastStall = Math.max(stall, latency - stall * (order.length - 1));
  const instructions = order.map(({ row, column }, position) => {
    const control = waitingControl(machine, position === order.length - 1 ? lastStall : stall);
    const canKeep = !yieldHidesReuse || !control.yield;
    const sum = register('R', assignment.c[row][column]);
    const a = source(assignment.a[row], canKeep && plan.a.flags[position]);
    const b = source(assignment.b[column], canKeep && plan.b.flags[position]);
    return { operation: { ...product, operands: [sum, a, b, sum] }, control };
  });
  return { ...withColumnsInOrder(order, assignment), instructions };
}
