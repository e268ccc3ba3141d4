import { pageAddress } from '../../runtime/page-address.js';
import type { Flight } from './flight.js';

/** Calls that differ only in their options, such as a context of their own, must not make each search longer. */
const MAX_ALIKE = 16;

/** The flights that may still be joined, filed by what a write puts out of date. */
export class OpenFlights {
  readonly #scopes = new Map<string, Map<string, Flight[]>>();
  /** In a browser a write may change cookies that no request shows, as a login does. */
  readonly #hidesCookies = pageAddress() !== undefined;

  find(url: URL, key: string, suits: (flight: Flight) => boolean): Flight | undefined {
    return this.#scopes.get(this.#scopeOf(url))?.get(key)?.find(suits);
  }

  add(url: URL, key: string, flight: Flight): void {
    const scope = this.#scopeOf(url);
    const keys = this.#scopes.get(scope) ?? new Map<string, Flight[]>();
    this.#scopes.set(scope, keys.set(key, [...(keys.get(key) ?? []), flight].slice(-MAX_ALIKE)));
  }

  remove(url: URL, key: string, flight: Flight): void {
    const scope = this.#scopeOf(url);
    const keys = this.#scopes.get(scope);
    const others = keys?.get(key)?.filter((other) => other !== flight) ?? [];
    if (others.length > 0) keys?.set(key, others);
    else if (keys?.delete(key) && keys.size === 0) this.#scopes.delete(scope);
  }

  /** Those that are under way go on, but no more join them. */
  outdate(url: URL): void {
    this.#scopes.delete(this.#scopeOf(url));
  }

  /** Without the query: a POST to `/users` changes `/users?page=1`. */
  #scopeOf({ origin, pathname }: URL): string {
    return this.#hidesCookies ? '' : origin + pathname;
  }
}
