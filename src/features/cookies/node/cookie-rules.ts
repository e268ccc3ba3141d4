import { isDeepStrictEqual } from 'node:util';
import { domainMatch, pathMatch } from 'tough-cookie';
import { isLive, keyOf, type Cookie } from './cookie.js';
import { isSecure, siteOf } from './parse-cookie.js';

const MAX_PER_SITE = 180;

/** Whether the cookie's domain is the URL's host, or a parent of it within the same site. */
export function isOwnCookie({ domain }: Cookie, { hostname }: URL): boolean {
  return isWithin(hostname, domain) && siteOf(domain) === siteOf(hostname);
}

/** The cookies that go to `url`, in the order of RFC 6265 §5.4. */
export function cookiesFor(url: URL, stored: readonly Cookie[], now: number): Cookie[] {
  const { hostname, pathname } = url;
  return stored
    .filter(
      (cookie) =>
        (cookie.hostOnly ? hostname === cookie.domain : isWithin(hostname, cookie.domain)) &&
        pathMatch(pathname, cookie.path) &&
        (!cookie.secure || isSecure(url)) &&
        isLive(cookie, now),
    )
    .sort((first, second) => second.path.length - first.path.length || first.createdAt - second.createdAt);
}

/** What to set, or with `undefined` to delete, when `url` sends cookies for a site that has `stored`. */
export function changesFor(
  url: URL,
  stored: readonly Cookie[],
  received: readonly Cookie[],
  now: number,
): [key: string, cookie: Cookie | undefined][] {
  const before = new Map(stored.map((cookie) => [keyOf(cookie), cookie]));
  const after = new Map([...before].filter(([, cookie]) => isLive(cookie, now)));
  const guarded = isSecure(url) ? [] : [...after.values()].filter(({ secure }) => secure);
  // Each is younger than the last, so that their order does not depend on the store's.
  let latest = Math.max(now - 1, ...stored.map(({ createdAt }) => createdAt));
  for (const cookie of received) {
    if (guarded.some((secure) => shadows(cookie, secure))) continue;
    const key = keyOf(cookie);
    if (isLive(cookie, now)) after.set(key, { ...cookie, createdAt: after.get(key)?.createdAt ?? ++latest });
    else after.delete(key);
  }

  const ranked = [...after.values()].sort(
    (first, second) => Number(second.secure) - Number(first.secure) || second.createdAt - first.createdAt,
  );
  for (const cookie of ranked.slice(MAX_PER_SITE)) after.delete(keyOf(cookie));
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((key) => !isDeepStrictEqual(before.get(key), after.get(key)))
    .map((key) => [key, after.get(key)]);
}

/** Anyone on the network can forge a plain http response, so it must not replace or hide a Secure cookie. */
function shadows(cookie: Cookie, secure: Cookie): boolean {
  return (
    cookie.name === secure.name &&
    (isWithin(cookie.domain, secure.domain) || isWithin(secure.domain, cookie.domain)) &&
    pathMatch(cookie.path, secure.path)
  );
}

function isWithin(host: string, domain: string): boolean {
  return domainMatch(host, domain, false) === true;
}
