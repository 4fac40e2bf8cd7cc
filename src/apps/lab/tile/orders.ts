/** The FFMA orders that people write by hand. */
import { upTo, type OrderCell, type Order, type TileSize } from './tile.js';

/** Two nested loops. */
export function rowOrder({ rows, columns }: TileSize): Order {
  return upTo(rows).flatMap((row) => upTo(columns).map((column) => ({ row, column })));
}

/** Every other row goes backwards, so that neighbours always share an operand. */
export function zigzagOrder({ rows, columns }: TileSize): Order {
  return upTo(rows).flatMap((row) => {
    const line = upTo(columns).map((column) => ({ row, column }));
    return row % 2 === 0 ? line : line.reverse();
  });
}

/**
 * Up and down strips of two columns, which stay in the cache while the rows pass by. Each new strip
 * opens with the two rows that the last one ended on.
 */
export function swirlOrder({ rows, columns }: TileSize): Order {
  const order: OrderCell[] = [];
  for (let first = 0; first < columns; first += 2) {
    const strip = first + 1 < columns ? [first, first + 1] : [first];
    const path = first % 4 === 0 ? upTo(rows) : upTo(rows).reverse();
    const turn = first === 0 ? [] : path.splice(0, 2);
    for (const column of strip) {
      for (const row of turn) order.push({ row, column });
      turn.reverse();
    }
    if (first > 0) strip.reverse();
    for (const row of path) {
      for (const column of strip) order.push({ row, column });
      strip.reverse();
    }
  }
  return order;
}
