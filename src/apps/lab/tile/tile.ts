/** A thread's tile of a GEMM: one FFMA for each pair of a value of A and a value of B. */
import { InputError } from '../../../support/errors.js';

export interface TileSize {
  /** Values of A, which go in the first operand slot. */
  readonly rows: number;
  /** Values of B, which go in the second. */
  readonly columns: number;
}

export interface OrderCell {
  readonly row: number;
  readonly column: number;
}

/** Every cell of a tile, once. */
export type Order = readonly OrderCell[];

/** R0 to R254. */
export const REGISTER_COUNT = 255;

export function parseTile(text: string): TileSize {
  const match = /^([1-9]\d*)[x×]([1-9]\d*)$/i.exec(text.trim());
  if (!match) throw new InputError(`\`${text}\` is not a tile; write it like 8x8`);
  const [rows, columns] = [Number(match[1]), Number(match[2])];
  const registers = rows * columns + rows + columns;
  if (registers > REGISTER_COUNT) {
    throw new InputError(
      `a tile of ${text} needs ${registers} registers, and a thread has ${REGISTER_COUNT}`,
    );
  }
  return { rows, columns };
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
