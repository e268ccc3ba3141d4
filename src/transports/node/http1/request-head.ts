import type { Exchange } from '../../../exchange/transport.js';
import type { DispatchOptions } from '../internals/dispatch-options.js';
import { requestLines } from '../request-lines.js';
import type { Route } from '../sockets/route.js';

/** A request as undici's `dispatch` takes it. */
export function requestHead(
  exchange: Exchange,
  { target, proxy, forwarded }: Route,
  content: DispatchOptions['body'],
): DispatchOptions {
  const lines: string[] = [];
  for (const [name, value, spelling = name] of requestLines(exchange)) lines.push(spelling, value);
  if (forwarded && proxy?.authorization) lines.push('proxy-authorization', proxy.authorization);
  const path = target.pathname + target.search;
  return {
    method: exchange.request.method,
    path: forwarded ? target.origin + path : path,
    headers: lines,
    body: content,
    // By default undici closes the connection after a HEAD, or a DELETE with a body.
    reset: false,
    servername: target.hostname,
  };
}
