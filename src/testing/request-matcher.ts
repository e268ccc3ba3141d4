import type { CallRequest } from '../messages/call-request.js';
import { classOf } from '../errors/check-options.js';

/**
 * Picks requests. A string is a whole URL or a path from the root, with or without a method, such as
 * `'GET /v1/users'`; the query is compared only if it has one. A RegExp is searched for in `'METHOD url'`.
 */
export type RequestMatcher = string | RegExp | ((request: CallRequest) => boolean);

/** The test that a matcher stands for. A string that could match nothing throws, or `expectNone` would always pass. */
export function toPredicate(matcher: RequestMatcher = () => true): (request: CallRequest) => boolean {
  if (typeof matcher === 'function') return matcher;
  if (typeof matcher !== 'string') {
    if (classOf(matcher) !== 'RegExp') throw new TypeError('A request matcher is a string, a RegExp or a function');
    return (request) => requestLine(request).search(matcher) >= 0;
  }
  const [, method, address] = /^(?:([^\s/]+) +)?((?:https?:\/)?\/.*)$/i.exec(matcher) ?? [];
  if (!address) throw new TypeError(`"${matcher}" is not a whole URL or a path from the root, as in "GET /v1/users"`);
  return (request) => {
    const { origin, pathname, searchParams } = request.target;
    const wanted = new URL(address.startsWith('/') ? origin + address : address);
    return (
      (method ?? request.method).toUpperCase() === request.method.toUpperCase() &&
      wanted.origin === origin &&
      wanted.pathname === pathname &&
      (!address.includes('?') || queryOf(wanted.searchParams) === queryOf(searchParams))
    );
  };
}

/** Unlike a log, a test's failure shows the query, as that may be what differs. */
export function requestLine({ method, url }: CallRequest): string {
  return `${method} ${url}`;
}

/** The same for any spelling and any order of names. */
function queryOf(parameters: URLSearchParams): string {
  const sorted = new URLSearchParams(parameters);
  sorted.sort();
  return sorted.toString();
}
