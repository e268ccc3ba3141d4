import type { CallRequest } from '../messages/call-request.js';
import type { CallResponse } from '../messages/call-response.js';
import { CallError } from '../errors/call-error.js';
import { allowsProtocol, originBoundHeaders } from '../features/redirects/redirect-policy.js';

/** A URL that an answer gave, as a redirect's would be: without user info or fragment, in a protocol that is allowed. */
export function followable(given: URL, { url, request }: CallResponse, subject: string): URL {
  const { redirects } = request.options;
  const { crossProtocol = 'upgrade' } = typeof redirects === 'object' ? redirects : {};
  if (/^https?:$/.test(given.protocol) && !allowsProtocol(crossProtocol, new URL(url), given)) {
    const problem = `${subject} changes the protocol; to allow that, set redirects.crossProtocol to 'any'`;
    throw new CallError('redirect', problem, { request });
  }
  const target = new URL(given);
  target.username = target.password = target.hash = '';
  return target;
}

/**
 * The request at a URL that a server chose. As after a redirect, another origin gets no credentials. The client's
 * default query may hold a key, and goes only to `home`: the origin that the caller named.
 */
export function movedTo(request: CallRequest, url: URL, home = request.target.origin): CallRequest {
  const leaves = url.origin !== request.target.origin;
  const headers = originBoundHeaders(request).map((name) => [name, undefined] as const);
  const moved = (leaves ? request.with({ auth: false, headers }) : request).with({ url });
  return leaves || url.origin !== home ? withOnlyQueryOf(url, moved) : moved;
}

/** The request without the parameters that its client added to `url`. It is the same object if there are none. */
export function withOnlyQueryOf(url: URL, request: CallRequest): CallRequest {
  const added = [...request.target.searchParams.keys()].filter((name) => !url.searchParams.has(name));
  return added.length > 0 ? request.with({ query: added.map((name) => [name, undefined] as const) }) : request;
}
