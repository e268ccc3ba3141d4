import { Subscription } from 'rxjs';

/** Work that a stage carries on with after its call has ended. */
export class Background {
  /** Unsubscribed as the client closes. */
  readonly subscriptions = new Subscription();
  readonly #writes = new Set<Promise<unknown>>();
  readonly #lastWrites = new Map<object, () => Promise<unknown>>();
  #failure: { error: unknown } | undefined;

  /** `client.close()` waits for this, and rejects if it did: it is the last chance to tell that data was lost. */
  track(write: Promise<unknown>): void {
    const tracked: Promise<unknown> = write
      .catch((error: unknown) => (this.#failure = { error }))
      .then(() => this.#writes.delete(tracked));
    this.#writes.add(tracked);
  }

  /** Has `client.close()` make one more write for this holder, however often it is asked. */
  writeOnClose(holder: object, write: () => Promise<unknown>): void {
    this.#lastWrites.set(holder, write);
  }

  async finish(): Promise<void> {
    this.subscriptions.unsubscribe();
    for (const write of this.#lastWrites.values()) this.track(write());
    while (this.#writes.size > 0) await Promise.all(this.#writes);
    if (this.#failure) throw this.#failure.error;
  }
}
