/** An item that knows its place in the heap, so that it can leave from the middle. -1 when it is in none. */
export interface HeapItem {
  place: number;
}

/** A binary heap. */
export class Heap<T extends HeapItem> {
  readonly #items: T[] = [];

  constructor(private readonly precedes: (first: T, second: T) => boolean) {}

  get top(): T | undefined {
    return this.#items[0];
  }

  /** Adds an item, or moves one whose rank has changed. */
  put(item: T): void {
    const items = this.#items;
    let place = item.place < 0 ? items.length : item.place;
    for (let parent; (parent = items[(place - 1) >> 1]) && this.precedes(item, parent);)
      place = this.#move(parent, place);
    for (let child; (child = this.#firstChild(place)) && this.precedes(child, item);) place = this.#move(child, place);
    items[(item.place = place)] = item;
  }

  remove(item: T): void {
    if (item.place < 0) return;
    const last = this.#items.pop();
    if (last && last !== item) {
      last.place = item.place;
      this.put(last);
    }
    item.place = -1;
  }

  /** Gives the place that the item has left. */
  #move(item: T, to: number): number {
    const from = item.place;
    this.#items[(item.place = to)] = item;
    return from;
  }

  #firstChild(place: number): T | undefined {
    const left = this.#items[place * 2 + 1];
    const right = this.#items[place * 2 + 2];
    return left && right && this.precedes(right, left) ? right : left;
  }
}
