import { invalid } from '../errors/call-error.js';
import { classOf, type Rule } from '../errors/check-options.js';
import { pageAddress } from '../runtime/page-address.js';
import { toBase64 } from './bytes.js';
import { percent } from './fields.js';
import { redactUrl } from './redact.js';

export const aUrl: Rule = ['a string or a URL', (value) => typeof value === 'string' || classOf(value) === 'URL'];

/** A colon alone does not do, as `users:batchGet` is a fine path. */
export function isAbsolute(url: string): boolean {
  return /^[a-z][a-z\d+.-]*:\/\//i.test(url);
}

/** Puts `url` under the path of `base`, where URL resolution would drop its last segment or all of it. */
export function joinUrl(base: string | undefined, url: string): string {
  if (base === undefined || isAbsolute(url)) return url;
  if (url === '' || url.startsWith('?')) return base + url;
  return `${base.endsWith('/') ? base : `${base}/`}${url.replace(/^\/+/, '')}`;
}

/** Parses an http or https URL, or throws an error that shows it without its secrets. */
export function parseUrl(url: string): URL {
  const base = isAbsolute(url) ? undefined : pageAddress();
  let parsed: URL | undefined;
  try {
    parsed = new URL(url, base);
  } catch {
    // The cause is left out, since it holds the whole URL.
  }
  const refuse = (problem: string): Error => invalid(`${JSON.stringify(redactUrl(url))} ${problem}`);
  if (!parsed)
    throw refuse(
      base?.startsWith('http') || isAbsolute(url) ? 'is not a valid URL' : 'is not an absolute URL; set baseUrl',
    );
  if (parsed.protocol !== 'http:' && parsed.protocol !== 'https:') throw refuse('is not an http or https URL');
  // The parser would drop these without a word.
  if (/[\t\r\n]/.test(url)) throw refuse('has a line break or a tab; encode it, or use query');
  return parsed;
}

/** Resolves a URL from a header, whose bytes arrive one to a character. Raw UTF-8 is encoded, as browsers do. */
export function resolveReference(reference: string, base: string): URL | undefined {
  const encoded = reference.replace(/[\x80-\xff]/g, (byte) => percent(byte.charCodeAt(0)));
  return URL.canParse(encoded, base) ? new URL(encoded, base) : undefined;
}

/** Splits off the query, without its `?`, and drops the fragment, which is never sent. */
export function splitUrl(url: string): [path: string, query: string] {
  const [, path = '', query = ''] = /^([^?#]*)\??([^#]*)/.exec(url) ?? [];
  return [path, query];
}

/** The query without the parameters of these names. The rest stay byte for byte. */
export function omitParameters(query: string, names: readonly string[]): string {
  return query
    .split('&')
    .filter((parameter) => !parameterNames(parameter).some((name) => names.includes(name)))
    .join('&');
}

export function parameterNames(query: string): string[] {
  return [...new URLSearchParams(query).keys()];
}

/** Removes the user info from a URL, and gives it as a Basic Authorization value. */
export function takeCredentials(url: URL): string | undefined {
  if (!url.username && !url.password) return undefined;
  // The parser leaves user info as ASCII, with each other byte percent-encoded.
  const pair = `${url.username}:${url.password}`.match(/%[\da-f]{2}|./gi) ?? [];
  url.username = url.password = '';
  const bytes = Uint8Array.from(pair, (unit) => (unit.length > 1 ? parseInt(unit.slice(1), 16) : unit.charCodeAt(0)));
  return `Basic ${toBase64(bytes)}`;
}
