/** At most `calls` start in any `perMs` milliseconds. */
export interface Rate {
  /** Each exchange counts as one: a redirect or a retry too. */
  readonly calls: number;
  /** The length of the window, which slides. */
  readonly perMs: number;
}

/** Remembers recent starts. Unlike a bucket or a fixed window, it lets no burst through at a boundary. */
export class RateWindow {
  #starts: number[] = [];

  /** How long until one more may start. */
  wait({ calls, perMs }: Rate, now: number): number {
    // After the clock was set back, starts that seem to lie ahead would block for as long as it jumped.
    if ((this.#starts.at(-1) ?? 0) > now) this.#starts = this.#starts.map((start) => Math.min(start, now));
    return Math.max(0, (this.#starts.at(-calls) ?? -Infinity) + perMs - now);
  }

  /** Takes back a start that came to nothing. */
  refund(start: number): void {
    const place = this.#starts.lastIndexOf(start);
    if (place >= 0) this.#starts.splice(place, 1);
  }

  record({ perMs }: Rate, now: number): void {
    const middle = this.#starts.push(now) >> 1;
    if ((this.#starts[middle] ?? now) + perMs <= now) this.#starts = this.#starts.slice(middle);
  }
}
