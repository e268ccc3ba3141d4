import { defer, from, ignoreElements, lastValueFrom, map, mergeAll, mergeMap, of, type Observable } from 'rxjs';
import type { Feature } from '../../../call/feature.js';
import { invalid, messageOf } from '../../../errors/call-error.js';
import { aFunction, checkOptions, either, hasMethod, oneOf, type Rules } from '../../../errors/check-options.js';
import { parseUrl } from '../../../http/url.js';
import { now } from '../../../runtime/timer.js';
import { warnOnce } from '../../../runtime/warn-once.js';
import { CookieFile } from './cookie-file.js';
import { changesFor, cookiesFor, isOwnCookie } from './cookie-rules.js';
import { askCookieStore, type CookieStore } from './cookie-store.js';
import { isCookieList, isLive, keyOf, type Cookie } from './cookie.js';
import { MemoryStore } from './memory-store.js';
import { parseCookie, siteOf } from './parse-cookie.js';
import { useCookies } from './use-cookies.js';

/**
 * Which of a server's cookies are kept. `'origin'`: those for its own host or a parent domain. `'all'`: those for
 * other domains too. A function picks among those that `'origin'` would keep.
 */
export type CookiePolicy = 'origin' | 'all' | 'none' | ((cookie: Cookie, url: URL) => boolean);

/** What `cookieJar` takes. */
export interface CookieJarOptions {
  /** Default: `'origin'`. */
  policy?: CookiePolicy;
  /** A file that keeps the cookies between runs, session cookies included. Default: none. */
  path?: string;
  /** In place of `path`. Default: memory, for up to 3,000 cookies. */
  store?: CookieStore;
}

const RULES: Rules = {
  policy: either(oneOf('origin', 'all', 'none'), aFunction),
  path: ["a file's path", (path) => typeof path === 'string' && path !== ''],
  store: [
    'an object with list, set and delete methods',
    (store) => ['list', 'set', 'delete'].every((method) => hasMethod(store, method)),
  ],
};

/** Holds cookies for the clients that are given it. Unless its store is asynchronous, a change applies at once. */
export class CookieJar {
  /** @internal */
  readonly feature: Feature = useCookies(this);
  readonly #policy: CookiePolicy;
  readonly #store: CookieStore;

  /** @internal */
  constructor(options: CookieJarOptions) {
    checkOptions('cookieJar', options, RULES);
    const { policy = 'origin', path, store } = options;
    if (path && store) throw invalid('cookieJar takes "path" or "store", not both');
    this.#policy = policy;
    this.#store = store ?? (path ? new CookieFile(path) : new MemoryStore());
  }

  /** The cookies that a request to `url` would carry, in order. Without a URL, all of them. */
  async getCookies(url?: string | URL): Promise<Cookie[]> {
    if (url !== undefined) return lastValueFrom(this.select(toUrl(url)));
    return (await lastValueFrom(this.#list())).filter((cookie) => isLive(cookie, now()));
  }

  /** The Cookie header for `url`, or `undefined` if there would be none. */
  async getCookieHeader(url: string | URL): Promise<string | undefined> {
    const cookies = await this.getCookies(toUrl(url));
    return cookies.map(({ name, value }) => `${name}=${value}`).join('; ') || undefined;
  }

  /**
   * Takes a Set-Cookie line as if `url` had sent it, whatever the policy, and resolves once it is saved. Rejects, with
   * the reason, a line that is not valid for that URL.
   *
   * @example await jar.setCookie('theme=dark; Path=/; Max-Age=3600', 'https://example.com');
   */
  async setCookie(line: string, url: string | URL): Promise<void> {
    const target = toUrl(url);
    const refuse = (reason: string): Error => invalid(`cannot set the cookie for ${target.origin}: ${reason}`);
    if (typeof line !== 'string') throw refuse('it must be a Set-Cookie line, such as "name=value; Path=/"');
    const cookie = parseCookie(line, target, now());
    if (typeof cookie === 'string') throw refuse(cookie);
    if (!isOwnCookie(cookie, target)) throw refuse("its Domain does not cover the URL's host");
    await this.#commit(this.#keep([cookie], target));
  }

  /** Removes the cookies of the URL's whole site, such as `example.com` with its subdomains. Without a URL, all. */
  async clear(url?: string | URL): Promise<void> {
    const site = url === undefined ? undefined : siteOf(toUrl(url).hostname);
    const remove = (cookie: Cookie): unknown => this.#store.delete(siteOf(cookie.domain), keyOf(cookie));
    await this.#commit(
      this.#list(site).pipe(
        mergeAll(),
        mergeMap((cookie) => askCookieStore(() => remove(cookie))),
      ),
    );
  }

  /** @internal The cookies for a request. */
  select(url: URL): Observable<Cookie[]> {
    return this.#list(siteOf(url.hostname)).pipe(map((stored) => cookiesFor(url, stored, now())));
  }

  /** @internal Completes once the store has a response's cookies. A line that is not valid is left out. */
  receive(lines: readonly string[], url: URL): Observable<never> {
    return defer(() => {
      const parsed = lines.map((line) => parseCookie(line, url, now()));
      const reason = parsed.find((cookie) => typeof cookie === 'string');
      if (reason && this.#policy !== 'none') {
        warnOnce('RXCALL_COOKIE_IGNORED', `a cookie from ${url.origin} was ignored, as ${reason}`);
      }
      const cookies = parsed.filter((cookie) => typeof cookie !== 'string');
      const accepted = cookies.filter((cookie) => this.#accepts(cookie, url));
      return this.#keep(accepted, url);
    });
  }

  /** @internal Resolves once the file, if there is one, is up to date. */
  async save(): Promise<void> {
    if (this.#store instanceof CookieFile) await this.#store.save();
  }

  #accepts(cookie: Cookie, url: URL): boolean {
    const policy = this.#policy;
    if (policy === 'all') return true;
    if (policy === 'none' || !isOwnCookie(cookie, url)) return false;
    if (policy === 'origin') return true;
    try {
      const verdict: unknown = policy(Object.freeze(cookie), new URL(url));
      // The promise of an async function would pass for a yes.
      if (hasMethod(verdict, 'then')) throw new Error('it must return true or false, not a promise');
      return Boolean(verdict);
    } catch (cause) {
      throw invalid(`the cookie policy failed: ${messageOf(cause)}`, cause);
    }
  }

  #keep(cookies: readonly Cookie[], url: URL): Observable<never> {
    const store = this.#store;
    return from(new Set(cookies.map(({ domain }) => siteOf(domain)))).pipe(
      mergeMap((site) => {
        const received = cookies.filter(({ domain }) => siteOf(domain) === site);
        return this.#list(site).pipe(
          mergeMap((stored) => changesFor(url, stored, received, now())),
          mergeMap(([key, cookie]) =>
            askCookieStore(() => (cookie ? store.set(site, key, cookie) : store.delete(site, key))),
          ),
        );
      }),
      ignoreElements(),
    );
  }

  #list(site?: string): Observable<readonly Cookie[]> {
    const store = this.#store;
    if (store instanceof MemoryStore) return defer(() => of(store.list(site)));
    return askCookieStore(() => store.list(site)).pipe(
      map((cookies) => {
        if (isCookieList(cookies)) return cookies;
        throw invalid('the cookie store failed: list must give an array of the cookies that set was given');
      }),
    );
  }

  async #commit(changes: Observable<unknown>): Promise<void> {
    await lastValueFrom(changes, { defaultValue: undefined });
    await this.save();
  }
}

function toUrl(url: string | URL): URL {
  return parseUrl(String(url));
}
