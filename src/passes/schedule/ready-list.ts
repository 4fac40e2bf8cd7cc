interface Linked<Item> {
  readonly position: number;
  readonly predecessors: readonly Item[];
  readonly successors: readonly Item[];
}

/** The nodes of a graph whose predecessors have all been taken, by rank and then as written. */
export class ReadyList<Item extends Linked<Item>> {
  /** The best is last, where taking it is cheap. */
  private readonly ready: Item[];
  private readonly waitingFor: number[];

  constructor(
    nodes: readonly Item[],
    private readonly rankOf: (node: Item) => number,
  ) {
    this.waitingFor = nodes.map(({ predecessors }) => predecessors.length);
    this.ready = nodes.filter(({ predecessors }) => predecessors.length === 0);
    this.ready.sort((a, b) => this.compare(b, a));
  }

  first(count: number): Item[] {
    return this.ready.slice(-count).reverse();
  }

  has({ position }: Item): boolean {
    return this.waitingFor[position] === 0;
  }

  take(node: Item): void {
    this.ready.splice(this.ready.lastIndexOf(node), 1);
    for (const next of node.successors) {
      if (--this.waitingFor[next.position] === 0) this.insert(next);
    }
  }

  private compare(a: Item, b: Item): number {
    return this.rankOf(a) - this.rankOf(b) || a.position - b.position;
  }

  private insert(node: Item): void {
    let low = 0;
    let high = this.ready.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.compare(this.ready[middle], node) > 0) low = middle + 1;
      else high = middle;
    }
    this.ready.splice(low, 0, node);
  }
}
