import type { Observable } from 'rxjs';
import type { CallResponse } from '../../messages/call-response.js';
import { now as date, uptime } from '../../runtime/timer.js';
import { retryAfter } from '../retry/retry-policy.js';
import type { PacingState } from './adaptive-pacing.js';
import { Beat } from './beat.js';
import { Pace, type Departure } from './pace.js';
import { quotaHint } from './quota-hint.js';
import { Quota } from './quota.js';

/** A bare 503 is how nginx refuses, and how anything fails now and then. So many of the last eight answers are a limit. */
const BUSY_ANSWERS = 5;
/** 503s with nothing else between them for this long, in ms, are an outage and no limit. */
const OUTAGE = 3000;
/** The shortest wait that a Retry-After can ask for, in ms. Limits of many a second round up to it. */
const SHORTEST_ASK = 1000;

/** The lowest rate, in requests a second, after a plain refusal and after a bare 503. */
const LEAST_RATE = 0.1;
const LEAST_BUSY_RATE = 1;

/** A request on its way. */
export interface Trip extends Departure {
  readonly number: number;
}

/** Reads one origin's answers, and tells when its next request may leave. */
export class Pacer {
  readonly #pace = new Pace();
  readonly #quota = new Quota();
  readonly #beat = new Beat();
  #heldUntil = -Infinity;
  /** For each of the last answers, whether it was a 503. */
  #busy: boolean[] = [];
  /** When the refusals began that no good answer has followed yet. */
  #refusedSince: number | undefined;

  constructor(
    private readonly origin: string,
    private readonly maxWait: number,
  ) {}

  get state(): PacingState {
    const now = uptime();
    const hold = Math.max(0, this.#heldUntil - now, this.#quota.isSpent(now) ? this.#quota.wait(now) : 0);
    return { origin: this.origin, rate: this.#pace.rate, hold: Math.ceil(hold) };
  }

  get troubled(): boolean {
    const { rate, hold } = this.state;
    return rate < Infinity || hold > 0;
  }

  wait(): number {
    const now = uptime();
    const gap = this.#isExact ? this.#beat.wait(this.#pace.rate) : this.#pace.wait(now);
    return Math.ceil(Math.max(this.#heldUntil - now, this.#quota.wait(now), gap));
  }

  pass(): void {
    const now = uptime();
    this.#quota.pass(now);
    this.#pace.pass(now);
    if (this.#pace.allowsNoBurst) this.#beat.pass(this.#pace.rate);
  }

  /** What the request that has just passed must still wait for, if anything. */
  turn(): Observable<never> | undefined {
    return this.#isExact ? this.#beat.turn() : undefined;
  }

  depart(): Trip {
    return { ...this.#pace.depart(uptime()), number: this.#quota.depart() };
  }

  /** It failed or was cancelled, which says nothing of a limit. */
  unanswered(): void {
    this.#quota.ended();
  }

  /** Gives whether the answer is a refusal that a slower pace should put an end to. */
  answered(trip: Trip, { status, headers }: CallResponse): boolean {
    const now = uptime();
    // GitHub refuses with 403 too.
    const asked = status === 429 || status === 503 || status === 403 ? retryAfter(headers, date()) : undefined;
    const hint = asked === undefined ? quotaHint(headers, date()) : undefined;
    if (hint) this.#quota.heed({ ...hint, reset: Math.min(hint.reset, this.maxWait) }, trip.number, now);
    const isPlain =
      status === 429 || asked !== undefined || (hint?.remaining === 0 && (status === 403 || status === 503));
    this.#busy = [...this.#busy.slice(-7), status === 503];
    if (!isPlain && status !== 503) {
      this.#quota.ended();
      if (status < 500) this.#accept(trip, now);
      return false;
    }
    const isOutage = this.#isOutage(now) && status === 503;
    const isNoise = this.#pace.noise.explains(now) && (asked ?? 0) <= SHORTEST_ASK;
    if (!isPlain && isOutage) {
      this.#pace.forget();
      this.#quota.endTrial();
    } else if (isNoise) {
      this.#quota.ended();
    } else if (isPlain || this.#pace.rate < Infinity || this.#busy.filter(Boolean).length >= BUSY_ANSWERS) {
      this.#slowDown(trip, asked ?? 0, isPlain ? LEAST_RATE : LEAST_BUSY_RATE, now);
      return !isOutage;
    }
    return false;
  }

  get #isExact(): boolean {
    return this.#pace.allowsNoBurst && Beat.suits(this.#pace.rate);
  }

  #isOutage(now: number): boolean {
    return now - (this.#refusedSince ?? now) > OUTAGE;
  }

  #accept(trip: Trip, now: number): void {
    if (this.#isOutage(now)) this.#busy = [];
    this.#refusedSince = undefined;
    this.#pace.accepted(trip, now);
  }

  #slowDown(trip: Trip, asked: number, least: number, now: number): void {
    // A probe that is refused among good answers needs only a slower pace. A second's stop for each would halve it.
    const isProbe = trip.rate < Infinity && asked <= SHORTEST_ASK && !this.#isShut(now);
    const hold = isProbe ? 0 : Math.min(asked, this.maxWait);
    this.#refusedSince ??= now;
    this.#heldUntil = Math.max(this.#heldUntil, now + hold);
    this.#quota.endTrial();
    this.#pace.refused(trip, hold, least, now);
  }

  #isShut(now: number): boolean {
    return this.#refusedSince !== undefined && (this.#pace.strikes > 0 || now - this.#refusedSince >= SHORTEST_ASK);
  }
}
