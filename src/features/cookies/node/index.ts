import type { CookieJar, CookieJarOptions } from './cookie-jar.js';

export type { CookieJar, CookieJarOptions, CookiePolicy } from './cookie-jar.js';
export type { CookieStore } from './cookie-store.js';
export type { Cookie } from './cookie.js';

/**
 * A jar for the client's `cookies` option. Throws an `invalid-request` error on a bad option, or a file that it cannot use.
 *
 * @example new Client({ cookies: cookieJar({ path: 'cookies.json' }) })
 */
export function cookieJar(options: CookieJarOptions = {}): CookieJar {
  // Loaded here, as tough-cookie brings the whole public suffix list with it.
  const jars = require('./cookie-jar.js') as typeof import('./cookie-jar.js');
  return new jars.CookieJar(options);
}
