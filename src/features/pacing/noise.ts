/** A real limit that lets some through is met in fewer cuts than this. */
const FUTILE_CUTS = 8;
/** How long it is then taken that there is none, in ms. */
const VERDICT = 60_000;
/** Refusals beyond the usual share that may still be chance. */
const SLACK = 5;

/**
 * Tells refusals that come at any rate, as from one broken server among several, from those of a limit. Taken for a
 * limit, they would bring the pace down to nothing.
 */
export class Noise {
  /** Since the last calm spell. */
  #run = { cuts: 0, answers: 0, refusals: 0, ceiling: 0 };
  /** The share of refusals that is put up with, and until when. */
  #usual = 0;
  #until = -Infinity;
  #excess = 0;

  answered(): void {
    this.#run.answers++;
    this.#excess = Math.max(0, this.#excess - this.#usual);
  }

  /** Counts a refusal, and gives whether it is no more than usual. */
  explains(now: number): boolean {
    this.answered();
    this.#run.refusals++;
    // Their share has grown with the rate, so there is a limit after all.
    if (++this.#excess > SLACK) this.#until = -Infinity;
    return now < this.#until;
  }

  /** A cut has helped. */
  calmed(): void {
    this.#run = { cuts: 0, answers: 0, refusals: 0, ceiling: 0 };
  }

  /** Counts a cut that followed good answers. If the cuts have proved futile, gives the rate from before them. */
  cut(ceiling: number, now: number): number | undefined {
    const run = this.#run;
    run.ceiling = Math.max(run.ceiling, ceiling);
    if (++run.cuts < FUTILE_CUTS) return undefined;
    this.#usual = Math.min((1.5 * run.refusals) / run.answers + 0.1, 0.75);
    this.#until = now + VERDICT;
    this.#excess = 0;
    this.calmed();
    return run.ceiling;
  }
}
