import type { QuotaHint } from './quota-hint.js';

/** A new origin gets this many requests at once, as from a browser: all that are under way at a refusal are refused. */
const FIRST_WAVE = 6;
/** That lasts until it has taken so many, or for so long. */
const TRIAL_ANSWERS = 24;
const TRIAL_MS = 1000;

/** How many more requests an origin takes for now: by its own word, or while it is too new to tell. */
export class Quota {
  #left = FIRST_WAVE;
  #until: number | undefined;
  /** The answers that are still to come before the origin is trusted with any number. */
  #trial = TRIAL_ANSWERS;
  /** The number of the latest request whose answer had a hint. */
  #hinted = 0;
  #sent = 0;

  /** Whether it is the server's own quota that has run out. */
  isSpent(now: number): boolean {
    return this.#trial === 0 && this.wait(now) > 0;
  }

  wait(now: number): number {
    return this.#left > 0 ? 0 : Math.max(0, (this.#until ?? 0) - now);
  }

  pass(now: number): void {
    this.#until ??= now + TRIAL_MS;
    if (now >= this.#until) {
      // After a reset, one goes ahead to learn the new quota.
      if (this.#trial === 0 && this.#left <= 0) [this.#left, this.#trial] = [1, 1];
      else this.#lift();
      this.#until = this.#trial > 0 ? now + TRIAL_MS : Infinity;
    }
    this.#left--;
  }

  /** Numbers a request as it leaves. */
  depart(): number {
    return ++this.#sent;
  }

  /** A request has ended, with neither a refusal nor a hint. */
  ended(): void {
    if (this.#trial === 0) return;
    this.#left++;
    if (--this.#trial === 0) this.#lift();
  }

  heed({ remaining, reset }: QuotaHint, number: number, now: number): void {
    if (number < this.#hinted) return;
    this.#hinted = number;
    this.#trial = 0;
    // The server had not counted those that left since.
    this.#left = remaining - (this.#sent - number);
    this.#until = now + reset;
  }

  /** The pace takes over at a refusal. */
  endTrial(): void {
    if (this.#trial > 0) this.#lift();
  }

  #lift(): void {
    [this.#left, this.#until, this.#trial] = [Infinity, Infinity, 0];
  }
}
