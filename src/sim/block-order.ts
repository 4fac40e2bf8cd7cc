/** Which blocks to run, when a few must stand for a whole grid. Blocks go by their numbers. */
import { volumeOf, type Dim3 } from './launch/launch.js';
import { numberOf } from './warp.js';

const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

export function middleBlock(grid: Dim3): number {
  const [x, y, z] = grid.map((side) => Math.floor(side / 2));
  return numberOf([x, y, z], grid);
}

/** The middle block, then the others in an order of which every prefix is spread evenly. */
export function* spreadOrder(grid: Dim3): Generator<number> {
  const total = volumeOf(grid);
  const seen = new Set<number>();
  let next = middleBlock(grid);
  for (let draw = 0; seen.size < total; draw++) {
    if (!seen.has(next)) yield next;
    seen.add(next);
    next = Math.floor(((draw * GOLDEN_RATIO) % 1) * total);
  }
}
