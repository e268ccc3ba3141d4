import { Noise } from './noise.js';

// Rates are in requests a second. spec/features/pacing/limit-req.spec.ts holds these to a model of nginx's limit_req.

/** Where the search for a pace begins, and the most that is worth pacing. */
const FIRST_RATE = 15;
const GREATEST_RATE = 10_000;
/** What is left of the rate after a refusal, at the least and at the most. */
const DEEPEST_CUT = 0.6;
const SLIGHTEST_CUT = 0.9;
/** The good answers that make up for one refusal, which keeps refusals to about one in twenty. */
const ANSWERS_PER_REFUSAL = 12;
/** So many good answers since a cut show that it left about the right rate. */
const STEADY_ANSWERS = 20;
/** So many good answers before the first refusal show that the server allows a burst. */
const SMALLEST_BURST = 4;
/** A pace that has held nothing back for this long, in ms, is forgotten. */
const LAPSE = 60_000;

/** The pace as it was when a request left. */
export interface Departure {
  readonly at: number;
  readonly rate: number;
  /** How many cuts there had been. */
  readonly round: number;
  /** Whether it left about as early as the pace allowed. If not, its answer does not show that more would do. */
  readonly pressed: boolean;
}

/** The good answers before a run of cuts. */
interface Stretch {
  readonly since: number;
  readonly accepted: number;
  readonly wasSteady: boolean;
  /** What the first of the cuts left. */
  readonly rate: number;
}

/** The most that one good answer adds. A server's burst hides an excess for some answers, so it is a small share. */
function stepAt(rate: number): number {
  return Math.min(rate / 3, 0.6 + rate / 20, 6);
}

/**
 * Finds the rate that a server takes, as TCP finds a link's. From the first refusal it climbs fast until the next.
 * From then on each refusal cuts it, and it grows back: slowly while it is near the last ceiling, then ever faster.
 */
export class Pace {
  rate = Infinity;
  /** The cuts in a row that had no good answer before them. */
  strikes = 0;
  /** Whether the server refused nearly all of the first that it got at once. */
  allowsNoBurst = false;
  readonly noise = new Noise();
  #lastStart = -Infinity;
  #pressed = false;
  /** Those that have had their turn since the last cut, and have not left yet. */
  #turns = 0;
  #neededAt = 0;
  #round = 0;
  #searching = true;
  /** The last cut, and the good answers that should bring the rate back near its ceiling. */
  #cut = { at: 0, to: 0, answers: 1, held: false };
  /** Kept from a cut until the next good answer. */
  #stretch: Stretch | undefined;
  #accepted = 0;
  #calm = 0;

  wait(now: number): number {
    return Math.max(0, this.#lastStart + 1000 / this.rate - now);
  }

  pass(now: number): void {
    const interval = 1000 / this.rate;
    const late = Math.max(0, now - this.#lastStart - interval);
    // Only what the clock rounds away is made up for. More would send two too close together.
    this.#lastStart = late < 1 ? now - late : now;
    this.#pressed = late < interval + 1;
    this.#turns++;
  }

  depart(now: number): Departure {
    if (now - this.#neededAt > LAPSE && this.rate < Infinity && !this.#pressed) this.forget();
    if (this.#pressed) this.#neededAt = Math.max(this.#neededAt, now);
    // One that had its turn before the cut, and has waited for a dispatcher's limiter since, is not at this pace.
    const round = this.#turns > 0 ? this.#round : -1;
    this.#turns = Math.max(0, this.#turns - 1);
    return { at: now, rate: this.rate, round, pressed: this.#pressed };
  }

  accepted({ rate: rateThen, round, pressed }: Departure, now: number): void {
    if (round === this.#round) this.#reopen(now);
    const { rate } = this;
    this.#accepted++;
    this.noise.answered();
    if (round !== this.#round || !pressed || rate === Infinity) return;
    const calm = Math.max(0, ++this.#calm) / this.#cut.answers;
    const wanted = this.#searching ? Infinity : this.#cut.to * (1 + 0.06 * calm + 0.015 * calm ** 4);
    // On a long link the news of a refusal is late, so the rate at most doubles in a round trip.
    this.rate = Math.max(rate, Math.min(wanted, rate + stepAt(rate), rateThen * 2));
    if (this.rate > GREATEST_RATE) this.forget();
  }

  /** `hold` is how long this refusal will stop the queue, and `least` the lowest rate that it may bring. */
  refused({ at, rate: rateThen, round }: Departure, hold: number, least: number, now: number): void {
    this.#neededAt = Math.max(this.#neededAt, now + hold);
    if (round !== this.#round) {
      // The rate that it left at has been cut already.
      this.#calm -= ANSWERS_PER_REFUSAL;
      return;
    }
    const isFirst = rateThen === Infinity;
    if (isFirst) this.allowsNoBurst = this.#accepted < SMALLEST_BURST;
    // The share of its rate that the server has taken since the last cut. The ceiling lies between that and all.
    const share = (this.#accepted * 1000) / Math.max(1, now - this.#cut.at) / rateThen;
    const kept = Math.min(Math.max(Math.sqrt(share), DEEPEST_CUT), SLIGHTEST_CUT);
    if (isFirst || hold > 0 || this.#accepted >= this.#cut.answers) this.noise.calmed();
    const restored = !isFirst && this.#accepted > 0 ? this.noise.cut(rateThen, now) : undefined;
    const rate = (this.rate = isFirst ? FIRST_RATE : (restored ?? Math.max(rateThen * kept, least)));
    const wasSteady = !this.#searching && this.#accepted >= STEADY_ANSWERS;
    this.#stretch = isFirst
      ? undefined
      : (this.#stretch ?? { since: this.#cut.at, accepted: this.#accepted, rate, wasSteady });
    this.strikes = isFirst || this.#accepted > 0 ? 0 : this.strikes + 1;
    // While the server takes nothing, the cuts say nothing of its ceiling.
    this.#searching = isFirst || restored !== undefined || this.strikes >= 5 || this.#stretch?.accepted === 0;
    // The dearer a refusal, the rarer: one that stops the queue, comes late, or costs a slow pace a turn.
    const dearness = (Math.min(15 * hold, 30_000) + (now - at) / 3) / 1000;
    this.#cut = {
      at: now,
      to: rate,
      answers: ANSWERS_PER_REFUSAL + rate * dearness + Math.min(350 / rate, 30),
      held: hold > 0,
    };
    this.#accepted = this.#calm = this.#turns = 0;
    this.#round++;
  }

  forget(): void {
    this.rate = Infinity;
    this.strikes = 0;
    this.#round++;
  }

  /**
   * A server that counts in fixed windows refuses all until the next, whatever the rate, so the cuts go far too deep.
   * Once it answers again, what it took since the refusal before is a rate that it is known to bear.
   */
  #reopen(now: number): void {
    const stretch = this.#stretch;
    this.#stretch = undefined;
    if (!stretch) return;
    const taken = (stretch.accepted * 1000) / Math.max(1, now - stretch.since);
    // A hold would count against that, so after one a steady pace keeps only its first cut.
    const borne = stretch.wasSteady && this.#cut.held ? stretch.rate : Math.min(taken, stretch.rate);
    if (borne <= this.rate) return;
    this.rate = borne;
    this.#cut = { ...this.#cut, to: borne };
    this.#searching = false;
  }
}
