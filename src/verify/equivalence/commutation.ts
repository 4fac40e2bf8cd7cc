/**
 * The operand swaps that leave every bit of the result as it was. Double precision is not among
 * them: when both factors are NaNs, their order decides whose payload survives.
 */
import { isPredicate, type Operation } from '../../target/operation.js';
import { hasRole, traitsOf } from '../../target/traits.js';

const SWAP = [1, 0, 2];
const ROTATIONS = [
  [0, 2, 1],
  [2, 1, 0],
  [1, 2, 0],
  [2, 0, 1],
];
const TRUTH_TABLE_ROWS = 8;

export interface CommutedForm {
  readonly form: Operation;
  /** For each operand of the form, its position in the original. */
  readonly origins: readonly number[];
}

/** The positions of A, B, C and what follows them: the values after the destination. */
function sourcePositions({ operands }: Operation): number[] {
  return [...operands.keys()].filter((position) => !isPredicate(operands[position])).slice(1);
}

function swapsFirstTwo(operation: Operation): boolean {
  const { modifiers, operands } = operation;
  if (!traitsOf(operation).commutes) return false;
  if (hasRole(operation, 'shortProduct')) return modifiers.length === 0;
  // `.F32` on a half-precision source is allowed in one position only.
  if (operands.some((each) => 'suffixes' in each && each.suffixes?.includes('F32'))) return false;
  return new Set(modifiers.filter((each) => /^[US]\d+$/.test(each))).size <= 1;
}

/** The carries and shifts of a three-way sum depend on which two are added first. */
function rotates(operation: Operation): boolean {
  const { rotates: when } = traitsOf(operation);
  if (when !== 'bare') return when === 'truthTable';
  const carries = operation.operands.some((each) => {
    return isPredicate(each) || ('suffixes' in each && each.suffixes?.includes('CC'));
  });
  return operation.modifiers.length === 0 && !carries;
}

/** A is the highest bit of a row's number, and C the lowest. */
function permuteTruthTable(table: number, order: readonly number[]): number {
  let permuted = 0;
  for (let row = 0; row < TRUTH_TABLE_ROWS; row++) {
    const oldRow = order.reduce(
      (sum, from, to) => sum | (((row >> (2 - to)) & 1) << (2 - from)),
      0,
    );
    permuted |= ((table >> oldRow) & 1) << row;
  }
  return permuted;
}

function permute(operation: Operation, order: readonly number[]): CommutedForm {
  const sources = sourcePositions(operation);
  const origins = [...operation.operands.keys()];
  sources
    .slice(0, order.length)
    .forEach((position, to) => (origins[position] = sources[order[to]]));
  const operands = origins.map((origin) => operation.operands[origin]);
  const table = operands[sources[order.length]];
  if (traitsOf(operation).rotates === 'truthTable' && table.kind === 'integer') {
    operands[sources[order.length]] = { ...table, value: permuteTruthTable(table.value, order) };
  }
  return { form: { ...operation, operands }, origins };
}

/** The operation itself, then each other order in which it may be written. */
export function commutedForms(operation: Operation): CommutedForm[] {
  const itself = { form: operation, origins: [...operation.operands.keys()] };
  if (!swapsFirstTwo(operation)) return [itself];
  const orders = rotates(operation) ? [SWAP, ...ROTATIONS] : [SWAP];
  return [itself, ...orders.map((order) => permute(operation, order))];
}

/** Moves the signs of a product's factors into one mark, since `-a * b` is `a * -b`. */
export function gatherSigns(operation: Operation): Operation {
  const { product, commutes, takes } = traitsOf(operation);
  if (!product || !commutes || takes !== 'float') return operation;
  const factors = sourcePositions(operation).slice(0, 2);
  let negative = false;
  const operands = operation.operands.map((operand, position) => {
    if (!factors.includes(position) || !('negate' in operand) || !operand.negate) return operand;
    negative = !negative;
    return { ...operand, negate: false };
  });
  return { ...operation, operands, modifiers: [...operation.modifiers, negative ? 'NEG' : 'POS'] };
}
