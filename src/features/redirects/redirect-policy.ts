import type { CallRequest } from '../../messages/call-request.js';
import type { RedirectOptions } from '../../messages/request-options.js';
import { CallError } from '../../errors/call-error.js';
import { redactUrl } from '../../http/redact.js';
import { resolveReference } from '../../http/url.js';

/** The headers that go with the body, when a request becomes a GET. */
export const BODY_HEADER = /^(content-|transfer-encoding$|digest$|repr-digest$)/;

export function isRedirect(status: number): boolean {
  return status === 301 || status === 302 || status === 303 || status === 307 || status === 308;
}

/** The headers that stay behind when a request moves to another origin. */
export function originBoundHeaders({ options }: CallRequest): string[] {
  // With a `proxy` setting, Proxy-Authorization is the proxy's. Without one it went to the origin.
  return ['authorization', 'cookie', 'host', ...(options.proxy === undefined ? ['proxy-authorization'] : [])];
}

export function allowsProtocol(rule: RedirectOptions['crossProtocol'], from: URL, to: URL): boolean {
  return to.protocol === from.protocol || rule === 'any' || (rule === 'upgrade' && to.protocol === 'https:');
}

/** The request that follows a redirect (RFC 9110 §15.4). Throws a `redirect` error if there must be none. */
export function redirectedRequest(
  request: CallRequest,
  status: number,
  locations: readonly string[],
  hops: number,
  { max = 20, crossProtocol = 'upgrade' }: RedirectOptions,
): CallRequest {
  const [location = ''] = locations;
  const refuse = (problem: string): CallError =>
    new CallError('redirect', `${status} to ${JSON.stringify(redactUrl(location))} ${problem}`, { request });
  if (hops >= max) throw refuse(`is more than redirects.max (${max}) allows`);
  if (locations.some((other) => other !== location)) throw refuse('comes with another, different Location');

  const target = resolveReference(location, request.url);
  if (!target) throw refuse('is not a valid URL');
  if (target.protocol !== 'http:' && target.protocol !== 'https:') throw refuse('is not an http or https URL');
  if (!allowsProtocol(crossProtocol, request.target, target)) {
    throw refuse(`changes the protocol, which redirects.crossProtocol ('${crossProtocol}') forbids`);
  }
  target.username = target.password = target.hash = '';

  const { method, given, body, own, options } = request.state;
  const becomesGet = status === 303 ? method !== 'HEAD' : status < 303 && method === 'POST';
  const leavesOrigin = target.origin !== request.target.origin;
  const left = leavesOrigin ? originBoundHeaders(request) : [];
  const kept = given.lines.filter(([name]) => !(becomesGet && BODY_HEADER.test(name)) && !left.includes(name));
  return request.copy({
    url: target.href,
    target,
    method: becomesGet ? 'GET' : method,
    body: becomesGet ? undefined : body,
    given: given.withLines(kept),
    followUp: true,
    ...(leavesOrigin && { own: { ...own, auth: false }, options: { ...options, auth: false } }),
  });
}
