import { CallHeaders } from '../../../http/call-headers.js';
import { SAFE_METHODS } from '../../../http/methods.js';
import { redactHeader } from '../../../http/redact.js';
import { directivesOf, parseNames, type Directives } from './cache-control.js';

/** RFC 9110 §15.1, without 206. */
const CACHEABLE_BY_DEFAULT = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501];
const UNDERSTOOD = [...CACHEABLE_BY_DEFAULT, 302, 303, 307];
/** These answer one request's range, conditions or credentials, and say nothing of the resource. */
const FOR_ONE_REQUEST = [206, 304, 401, 407, 412, 416];

/** RFC 9111 §3.1. */
const HOP_BY_HOP = /^(connection|keep-alive|te|transfer-encoding|upgrade|proxy-.*)$/;
/** Response headers that only sound like credentials. A hit without its page token would end a listing early. */
const HARMLESS =
  /^(access-control-|public-key-pins|(x-)?signature)|(cache|surrogate)-key|(page|next|continuation)-?token/;
/** These describe the stored bytes, which a 304 does not change (RFC 9111 §3.2). */
const OF_THE_BYTES = /^(content-(length|encoding|range|md5|digest)|etag)$/;

/** Whether a private cache may store this answer to a GET (RFC 9111 §3). */
export function isStorable(status: number, headers: CallHeaders): boolean {
  const directives = directivesOf(headers);
  if (status < 200 || FOR_ONE_REQUEST.includes(status)) return false;
  // §5.2.2.3: `must-understand` comes with a `no-store` that is meant for caches that do not.
  if (directives.has('must-understand') ? !UNDERSTOOD.includes(status) : directives.has('no-store')) return false;
  if (parseNames(headers.get('vary')).includes('*')) return false;
  // It need never end, and a copy would only hold memory.
  if (/^text\/event-stream/i.test(headers.get('content-type') ?? '')) return false;
  return directives.has('max-age') || headers.has('expires') || allowsHeuristics(status, directives);
}

export function allowsHeuristics(status: number, directives: Directives): boolean {
  return CACHEABLE_BY_DEFAULT.includes(status) || directives.has('public') || directives.has('private');
}

/** Whether this answer to a GET puts an end to the stored one. A passing failure does not. */
export function supersedes(status: number): boolean {
  return status < 400 ? !FOR_ONE_REQUEST.includes(status) : status === 404 || status === 410;
}

/** The headers that are kept: none of the connection's, no credential, and none that `no-cache` names. */
export function storedHeaders(headers: CallHeaders): CallHeaders {
  const named = [...parseNames(headers.get('connection')), ...parseNames(directivesOf(headers).get('no-cache'))];
  const isCredential = (name: string): boolean => isSecret(name) && !HARMLESS.test(name);
  return without(headers, (name) => HOP_BY_HOP.test(name) || isCredential(name) || named.includes(name));
}

/** What a log hides, such as X-Api-Key, is a credential here too. */
export function isSecret(name: string): boolean {
  return redactHeader(name, '') !== '';
}

/** Stored headers, brought up to date by those of a 304 or a HEAD. The old Date and Age would count twice. */
export function updatedHeaders(stored: CallHeaders, received: CallHeaders): CallHeaders {
  return without(stored, (name) => name === 'date' || name === 'age').merge(
    without(received, (name) => OF_THE_BYTES.test(name)),
  );
}

/** The URLs whose entries an exchange has outdated (RFC 9111 §4.4). No origin may do that to another. */
export function invalidatedUrls(method: string, target: URL, status: number, headers: CallHeaders): string[] {
  if (SAFE_METHODS.includes(method) || status >= 400) return [];
  const named = [...headers.getAll('location'), ...headers.getAll('content-location')]
    // Header bytes arrive one to a character.
    .map((reference) => Buffer.from(reference, 'latin1').toString())
    .filter((reference) => URL.canParse(reference, target.href))
    .map((reference) => new URL(reference, target));
  const urls = [target, ...named].filter(({ origin }) => origin === target.origin);
  return [...new Set(urls.map(addressOf))];
}

/** A URL as its server sees it. */
export function addressOf({ origin, pathname, search }: URL): string {
  return origin + pathname + search;
}

function without(headers: CallHeaders, unwanted: (name: string) => boolean): CallHeaders {
  return CallHeaders.of(headers.lines.filter(([name]) => !unwanted(name)));
}
