/** Where in a kernel each register is touched, as rising lists that can be searched. */
export type PositionsById = ReadonlyMap<number, readonly number[]>;

/** Turns the ids at each position into the rising positions of each id. */
export function positionsById(idsAt: readonly (readonly number[])[]): PositionsById {
  const positions = new Map<number, number[]>();
  idsAt.forEach((ids, position) => {
    for (const id of ids) {
      const list = positions.get(id);
      if (list === undefined) positions.set(id, [position]);
      else if (list.at(-1) !== position) list.push(position);
    }
  });
  return positions;
}

/** How many of the rising numbers are less than `bound`. */
export function countBelow(rising: readonly number[], bound: number): number {
  let [low, high] = [0, rising.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rising[middle] < bound) low = middle + 1;
    else high = middle;
  }
  return low;
}
