/** A list whose every state can be kept, at a cost that does not grow with its length. Only reading one copies it. */
export class SnapshotList<Item> {
  readonly #items: Item[];
  /** A past state, and what has changed since. Snapshots share them, so the one is never changed and the other only grows. */
  #base: readonly Item[];
  #changes: [index: number, item: Item][] = [];

  constructor(items: readonly Item[]) {
    this.#items = [...items];
    this.#base = items;
  }

  get(index: number): Item {
    // Callers keep to the indexes of the first list.
    return this.#items[index] as Item;
  }

  set(index: number, item: Item): void {
    this.#items[index] = item;
    if (this.#changes.push([index, item]) < this.#items.length) return;
    this.#base = [...this.#items];
    this.#changes = [];
  }

  /** A function that gives the list as it is now, whenever it is called. */
  snapshot(): () => readonly Item[] {
    const [base, changes, count] = [this.#base, this.#changes, this.#changes.length];
    let items: Item[] | undefined;
    return () => {
      if (items) return items;
      items = [...base];
      for (const [index, item] of changes.slice(0, count)) items[index] = item;
      return items;
    };
  }
}
