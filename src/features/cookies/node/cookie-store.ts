import { catchError, type Observable } from 'rxjs';
import { invalid, messageOf } from '../../../errors/call-error.js';
import { askStore } from '../../../call/ask-store.js';
import type { Cookie } from './cookie.js';

/**
 * Where a jar keeps its cookies: a map of maps. A site is a registrable domain, such as `example.co.uk`, or a host
 * that has none. The jar does all matching and expiry. Each method may return a promise, which has 10 s to settle.
 */
export interface CookieStore {
  /** One site's cookies, in any order. Without a site, all of them. */
  list(site?: string): readonly Cookie[] | PromiseLike<readonly Cookie[]>;
  /** Adds a cookie, or replaces the one with this key. */
  set(site: string, key: string, cookie: Cookie): unknown;
  delete(site: string, key: string): unknown;
}

/** @internal As `askStore`, with a failure told as the cookie store's. */
export function askCookieStore<T>(ask: () => T | PromiseLike<T>): Observable<T | undefined> {
  return askStore(ask).pipe(
    catchError((cause: unknown) => {
      throw invalid(`the cookie store failed: ${messageOf(cause)}`, cause);
    }),
  );
}
