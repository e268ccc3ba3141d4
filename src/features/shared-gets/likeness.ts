import type { Route } from '../../call/feature.js';
import { classOf } from '../../errors/check-options.js';
import type { CallRequest } from '../../messages/call-request.js';
import type { CallResponse } from '../../messages/call-response.js';

/** Options that act further out, on each call by itself. Any other must be the same, those yet to be invented too. */
const OF_EACH_CALL = /^(signal|tag|retry|acceptStatus|parseJson|stringifyJson|responseCharset|maxErrorBytes)$/;
/** Options whose value is a record. An authenticator is not one: two that look alike may stand for two users. */
const RECORDS = /^(timeout|context|fetchOptions|redirects)$/;
/** What the stages further in add, which tells nobody apart. */
const IMPERSONAL = /^(accept-encoding|traceparent|tracestate|baggage)$/;

/** Whether it is a GET that an answer already on its way could satisfy. */
export function mayShare({ method, headers, options, state }: CallRequest): boolean {
  const wishes = [options.cacheMode, headers.get('cache-control'), headers.get('pragma')].join();
  return method === 'GET' && !state.body && !/no-store|no-cache|reload|max-age=0\b/i.test(wishes);
}

/** The same for two requests with the same URL and headers, their tokens and cookies among them. */
export function keyOf(request: CallRequest): string {
  return `${request.url}\n${linesOf(request)}`;
}

/** Whether they would go out alike in all that their URL and headers do not show. */
export function travelAlike(first: CallRequest, firstRoute: Route, second: CallRequest, route: Route): boolean {
  return (
    firstRoute.transport === route.transport &&
    firstRoute.dispatcher === route.dispatcher &&
    firstRoute.cookies === route.cookies &&
    agree(firstRoute.networkInterceptors, route.networkInterceptors) &&
    agree(first.options, second.options, isSameOption)
  );
}

/** Whether a network interceptor has made it another request, as by adding a user's credentials. */
export function wasAltered(asked: CallRequest, sent: CallRequest): boolean {
  return asked.url !== sent.url || linesOf(asked, IMPERSONAL) !== linesOf(sent, IMPERSONAL);
}

/** Whether it may open a session for callers that have nothing to show that they are one user. */
export function opensSession({ headers }: CallResponse, asked: CallRequest, { cookies }: Route): boolean {
  return headers.has('set-cookie') && !cookies && !asked.headers.has('authorization') && !asked.headers.has('cookie');
}

function linesOf({ headers }: CallRequest, ignored?: RegExp): string {
  const names = [...new Set(headers.lines.map(([name]) => name))].filter((name) => !ignored?.test(name));
  return names
    .sort()
    .map((name) => `${name}:${JSON.stringify(headers.getAll(name))}`)
    .join();
}

function isSameOption(name: string, one: unknown, other: unknown): boolean {
  // A symbol is no option, but a feature's note on one call, such as its span.
  if (OF_EACH_CALL.test(name) || name.startsWith('Symbol(')) return true;
  if (!RECORDS.test(name) || classOf(one) !== 'Object' || classOf(other) !== 'Object') return false;
  return agree(one, other, (key) => name === 'timeout' && key === 'total');
}

/** Whether two objects have the very same values, but for the differences that `excuse` allows. */
function agree(
  first: unknown,
  second: unknown,
  excuse?: (name: string, one: unknown, other: unknown) => boolean,
): boolean {
  // Each caller has objects.
  const [one, other] = [first, second] as [Record<PropertyKey, unknown>, Record<PropertyKey, unknown>];
  return (
    one === other ||
    [...Reflect.ownKeys(one), ...Reflect.ownKeys(other)].every(
      (key) => one[key] === other[key] || excuse?.(String(key), one[key], other[key]),
    )
  );
}
