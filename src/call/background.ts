import { Subscription } from 'rxjs';

/** Work that a stage carries on with after its call has ended. */
export class Background {
  /** Unsubscribed as the client closes. */
  readonly subscriptions = new Subscription();
  readonly #writes = new Set<Promise<unknown>>();
  #failure: { error: unknown } | undefined;

  /** `client.close()` waits for this, and rejects if it did: it is the last chance to tell that data was lost. */
  track(write: Promise<unknown>): void {
    const tracked: Promise<unknown> = write
      .catch((error: unknown) => (this.#failure = { error }))
      .then(() => this.#writes.delete(tracked));
    this.#writes.add(tracked);
  }

  async finish(): Promise<void> {
    this.subscriptions.unsubscribe();
    while (this.#writes.size > 0) await Promise.all(this.#writes);
    if (this.#failure) throw this.#failure.error;
  }
}
