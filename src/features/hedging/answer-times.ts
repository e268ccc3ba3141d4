import type { HedgingState } from './hedging.js';

const KEPT = 100;
/** The delay is worked out afresh after this many answers. */
const BATCH = 10;
/** Below this a timer, or a pause to collect garbage, is as slow as the server. */
const LEAST_DELAY = 10;
/** How many hedges can be saved up for a bad moment. */
const RESERVE = 10;

/** How long one origin takes to answer, and how many hedges it may get. */
export class AnswerTimes {
  delay: number | undefined;
  hedges = 0;
  wins = 0;
  readonly #times: number[] = [];
  #count = 0;
  #balance = 0;

  constructor(
    private readonly origin: string,
    private readonly ratio: number,
  ) {}

  get state(): HedgingState {
    const { origin, delay, hedges, wins } = this;
    return { origin, delay, hedges, wins };
  }

  /** Notes a good answer, and gives whether that changed the delay. */
  note(ms: number): boolean {
    const before = this.delay;
    this.#balance = Math.min(this.#balance + this.ratio, RESERVE);
    this.#times[this.#count++ % KEPT] = ms;
    if (this.#count % BATCH === 0) this.delay = delayFor(this.#times);
    return this.delay !== before;
  }

  /** Pays for a hedge, or gives false. */
  spend(): boolean {
    if (this.#balance < 1) return false;
    this.#balance--;
    this.hedges++;
    return true;
  }
}

/**
 * The 95th percentile, kept within 2 to 5 times the median. Sooner, a copy could hardly overtake; and a few slow
 * answers together, as on new connections, must not put it off until it is useless.
 */
function delayFor(times: readonly number[]): number {
  const sorted = [...times].sort((first, second) => first - second);
  const at = (share: number): number => sorted[Math.floor((sorted.length - 1) * share)] ?? 0;
  return Math.max(LEAST_DELAY, 2 * at(0.5), Math.min(at(0.95) + 1, 5 * at(0.5)));
}
