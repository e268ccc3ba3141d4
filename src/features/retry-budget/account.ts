import { uptime } from '../../runtime/timer.js';
import type { RetryBudgetState } from './retry-budget.js';

/** Time earns a retry this often, so that a client that makes few calls is never left without. */
const TRICKLE_MS = 1000;
/** So many denials with no good answer between them are an outage. */
const OUTAGE = 20;
/** Given as an outage ends, or the stray failures just after it would find nothing. */
const FRESH_START = 5;

/** The retries that one origin has left. */
export class Account {
  #balance: number;
  #updated = uptime();
  #denied = 0;
  #deniedInARow = 0;

  constructor(
    private readonly origin: string,
    private readonly ratio: number,
    private readonly reserve: number,
  ) {
    this.#balance = reserve;
  }

  get state(): RetryBudgetState {
    return { origin: this.origin, retries: this.#add(0), denied: this.#denied };
  }

  get troubled(): boolean {
    return this.#deniedInARow > 0;
  }

  /** Counts a good answer, and gives whether that made for another whole retry. */
  deposit(): boolean {
    const before = this.#add(0);
    const earned = this.#deniedInARow >= OUTAGE ? Math.max(FRESH_START, this.ratio) : this.ratio;
    this.#deniedInARow = 0;
    return this.#add(earned) > before;
  }

  withdraw(): boolean {
    if (this.#add(0) >= 1) {
      this.#balance--;
      return true;
    }
    this.#denied++;
    this.#deniedInARow++;
    return false;
  }

  /** Gives the whole retries that there are then. */
  #add(earned: number): number {
    const now = uptime();
    this.#balance = Math.min(this.#balance + earned + Math.max(0, now - this.#updated) / TRICKLE_MS, this.reserve);
    this.#updated = now;
    // Ten tenths add up to a little less than 1.
    return Math.floor(this.#balance + 1e-9);
  }
}
