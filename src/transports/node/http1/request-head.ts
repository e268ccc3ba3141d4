import type { Exchange } from '../../../exchange/transport.js';
import type { DispatchOptions } from '../internals/dispatch-options.js';
import type { Route } from '../sockets/route.js';

/** A request as undici's `dispatch` takes it. */
export function requestHead(
  { request, headers, body }: Exchange,
  { target, proxy, forwarded }: Route,
  content: DispatchOptions['body'],
): DispatchOptions {
  const lines: string[] = [];
  let hasAgent = false;
  for (const [name, value, spelling = name] of headers.lines) {
    if (name === 'content-length' || name === 'transfer-encoding' || name === 'keep-alive') continue;
    // It goes to the proxy alone, and to nobody when this host needs none.
    if (name === 'proxy-authorization' && request.options.proxy !== undefined) continue;
    hasAgent ||= name === 'user-agent';
    lines.push(spelling, value);
  }
  // Some APIs refuse a request without one.
  if (!hasAgent && !headers.declines('user-agent')) lines.push('user-agent', 'rxcall');
  if (body?.length !== undefined) lines.push('content-length', String(body.length));
  if (forwarded && proxy?.authorization) lines.push('proxy-authorization', proxy.authorization);
  const path = target.pathname + target.search;
  return {
    method: request.method,
    path: forwarded ? target.origin + path : path,
    headers: lines,
    body: content,
    // By default undici closes the connection after a HEAD, or a DELETE with a body.
    reset: false,
    servername: target.hostname,
  };
}
