import { HttpContextToken, type HttpContext } from '@angular/common/http';
import { CallError, type RequestOptions } from 'rxcall';

const NAMES = [
  'priority',
  'tag',
  'timeout',
  'retry',
  'auth',
  'context',
  'parseJson',
  'stringifyJson',
  'responseCharset',
] as const;

/** The options of a call that an `HttpClient` request may set. */
export type HttpCallOptions = Pick<
  RequestOptions,
  'priority' | 'tag' | 'timeout' | 'retry' | 'auth' | 'context' | 'parseJson' | 'stringifyJson' | 'responseCharset'
>;

/**
 * Sets rxcall's options for one `HttpClient` request. Default: none.
 *
 * @example http.get('/api/user', { context: new HttpContext().set(CALL_OPTIONS, { priority: 10 }) })
 */
export const CALL_OPTIONS = /* @__PURE__ */ new HttpContextToken<HttpCallOptions>(() => ({}));

/** Throws on an option that the backend would have to overrule. The client checks the values. */
export function callOptionsOf(context: HttpContext): HttpCallOptions {
  const options = context.get(CALL_OPTIONS);
  const unknown = Object.keys(options).find((name) => !NAMES.some((known) => known === name));
  if (unknown === undefined) return options;
  throw new CallError('invalid-request', `unknown CALL_OPTIONS key "${unknown}"; the keys are ${NAMES.join(', ')}`);
}
