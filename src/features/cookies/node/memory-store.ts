import type { CookieStore } from './cookie-store.js';
import type { Cookie } from './cookie.js';

/** What RFC 6265 §6.1 asks for. Without a bound, a crawler's jar would grow with every host. */
const MAX_COOKIES = 3000;

/** The default store. When it is full, the site that was used longest ago loses its cookies first. */
export class MemoryStore implements CookieStore {
  /** The last used comes last. A site without cookies has no entry. */
  readonly #sites = new Map<string, Map<string, Cookie>>();
  #size = 0;

  list(site?: string): Cookie[] {
    if (site === undefined) return [...this.#sites.values()].flatMap((cookies) => [...cookies.values()]);
    const cookies = this.#sites.get(site);
    return cookies ? [...this.#use(site, cookies).values()] : [];
  }

  set(site: string, key: string, cookie: Cookie): void {
    const cookies = this.#use(site, this.#sites.get(site));
    if (!cookies.has(key)) this.#size++;
    cookies.set(key, Object.freeze(cookie));
    if (this.#size > MAX_COOKIES) this.#evict();
  }

  delete(site: string, key: string): void {
    const cookies = this.#sites.get(site);
    if (cookies?.delete(key)) this.#size--;
    if (cookies?.size === 0) this.#sites.delete(site);
  }

  #use(site: string, cookies = new Map<string, Cookie>()): Map<string, Cookie> {
    this.#sites.delete(site);
    this.#sites.set(site, cookies);
    return cookies;
  }

  #evict(): void {
    for (const [site, cookies] of this.#sites) for (const key of cookies.keys()) return this.delete(site, key);
  }
}
