import type { CallOwner } from '../../call/call.js';
import { cancelCalls, type LiveCall } from '../../call/live-calls.js';

const byShared = /* @__PURE__ */ new WeakMap<object, Sharers>();

/**
 * The open clients that share an authenticator. They own its calls together: a refresh token can be spent only once, so
 * the refresh must not end with the client that happened to begin it.
 */
export class Sharers implements CallOwner {
  readonly live = new Set<LiveCall>();
  #open = 0;

  static of(shared: object): Sharers {
    const sharers = byShared.get(shared) ?? new Sharers();
    byShared.set(shared, sharers);
    return sharers;
  }

  get closed(): boolean {
    return this.#open === 0;
  }

  join(): this {
    this.#open++;
    return this;
  }

  leave(): void {
    if (--this.#open === 0) cancelCalls(this.live, 'cancelled, as the client was closed');
  }
}
