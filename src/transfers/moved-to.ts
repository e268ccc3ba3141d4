import type { CallRequest } from '../messages/call-request.js';
import { originBoundHeaders } from '../features/redirects/redirect-policy.js';

/**
 * The request at a URL that a server chose. As after a redirect, another origin gets no credentials. Nor does it get
 * the client's default query, which may hold a key.
 */
export function movedTo(request: CallRequest, url: URL): CallRequest {
  if (url.origin === request.target.origin) return request.with({ url });
  const headers = originBoundHeaders(request).map((name) => [name, undefined] as const);
  const moved = request.with({ auth: false, headers }).with({ url });
  const added = [...moved.target.searchParams.keys()].filter((name) => !url.searchParams.has(name));
  return moved.with({ query: added.map((name) => [name, undefined] as const) });
}
