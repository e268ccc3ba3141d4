import { invalid } from '../errors/call-error.js';
import { TOKEN } from './call-headers.js';

/** Methods that may be sent twice with no further effect (RFC 9110 §9.2.2). */
export const IDEMPOTENT_METHODS: readonly string[] = ['GET', 'HEAD', 'PUT', 'DELETE', 'OPTIONS', 'TRACE', 'QUERY'];

/** Those of RFC 9110 §9.2.1, and the registry's other methods that only read. */
export const SAFE_METHODS: readonly string[] = [
  'GET',
  'HEAD',
  'OPTIONS',
  'TRACE',
  'QUERY',
  'PROPFIND',
  'REPORT',
  'SEARCH',
];

/** Methods are case-sensitive (RFC 9110 §9.1), so only the well-known ones are put in capitals. */
export function normalizeMethod(method: string): string {
  if (!TOKEN.test(method)) throw invalid(`${JSON.stringify(method)} is not a valid method`);
  const capitals = method.toUpperCase();
  return capitals === 'POST' || capitals === 'PATCH' || IDEMPOTENT_METHODS.includes(capitals) ? capitals : method;
}
