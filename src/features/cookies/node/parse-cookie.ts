import { Cookie as SetCookie, defaultPath, getPublicSuffix } from 'tough-cookie';
import { FIELD_VALUE } from '../../../http/call-headers.js';
import type { Cookie } from './cookie.js';

const MAX_BYTES = 4096;
const MAX_PATH_BYTES = 1024;
const LATEST_DATE = 8.64e15;
const LOOPBACK = /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost\.?)$/;

/**
 * The cookie that a Set-Cookie line from `url` makes (RFC 6265 §5.3, with the Secure and prefix rules that browsers
 * have added), or why it makes none. Whether `url` may speak for the cookie's domain is left to the policy.
 */
export function parseCookie(line: string, url: URL, now: number): Cookie | string {
  if (!FIELD_VALUE.test(line)) return 'it has a line break, or another character that HTTP cannot carry; encode it';
  // tough-cookie would trim byte A0 as a space, though it ends "à" in UTF-8.
  const parsed = SetCookie.parse(line.replaceAll('\xa0', '\u0100'));
  if (!parsed) return 'it does not start with name=value';
  const restore = (text: string): string => text.replaceAll('\u0100', '\xa0');
  const { key, value, domain, secure, httpOnly } = parsed;
  const path = parsed.path && parsed.path.length <= MAX_PATH_BYTES ? parsed.path : undefined;
  const shared = domain !== null && /^[\w.-]+$/.test(domain) && registrable(domain) !== undefined;

  if (key.length + value.length > MAX_BYTES) return `its name and value are over ${MAX_BYTES} bytes`;
  if (domain !== null && !shared && domain !== url.hostname) return 'its Domain is a public suffix, or not a domain';
  if (secure && !isSecure(url)) return 'it is Secure, and the URL is not https';
  if (/^__(secure|host)-/i.test(key) && !secure) return "its name's prefix needs Secure";
  if (/^__host-/i.test(key) && (shared || path !== '/')) return "its name's prefix needs Path=/ and no Domain";

  // Fixed here, as tough-cookie's own jar counts Max-Age from the last use, so that a busy cookie never expires.
  const expiresAt = Math.max(0, Math.min(parsed.expiryTime(new Date(now)) ?? Infinity, LATEST_DATE));
  return {
    name: restore(key),
    value: restore(value),
    domain: domain ?? url.hostname,
    hostOnly: !shared,
    path: restore(path ?? defaultPath(url.pathname)),
    secure,
    httpOnly,
    ...(parsed.isPersistent() && { expiresAt }),
    createdAt: now,
  };
}

/** The widest domain that a host can share cookies with. */
export function siteOf(host: string): string {
  return registrable(host) ?? host;
}

/** As in browsers, loopback counts: nobody can listen in. */
export function isSecure({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || LOOPBACK.test(hostname);
}

/** Despite its name, `getPublicSuffix` gives one label more than the suffix. */
function registrable(host: string): string | undefined {
  return getPublicSuffix(host, { allowSpecialUseDomain: true, ignoreError: true });
}
